from functools import cache
from itertools import combinations

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly
from support import play, run, shared_data, signal, simulated
from synthetic_ecg import FAST, P_WAVE, PACED, WIDE, beat_times, draw, noise

from neurowatch.stream import Beats, Kind
from neurowatch.stream.files import open_recording

CLOCK_S = np.arange(15000) / 250
STEADY_S = np.arange(0.5, 60, 0.8)
VF, VT = "ventricular_fibrillation", "ventricular_tachycardia"


def grave(outcome):
    return [alarm.name for alarm in outcome.alarms() if alarm.priority == "high"]


def beats_s(outcome):
    return np.concatenate([beats.times_s for beats in outcome.of(Beats)])


def rates(outcome, start_s, end_s):
    return outcome.series("heart_rate")[1][start_s - 1 : end_s]


def ecg(samples, rate_hz=250):
    return signal("ecg", samples, rate_hz)


def pulse(kind, times_s):
    wave = draw(np.asarray(times_s) + 0.3, 60, shape=((0, 0.07, 1.0), (0.25, 0.1, 0.4))) + noise(15000, 0.003)
    return signal(kind, 70 + 40 * wave if kind == "abp" else wave, 250)


def chaos(rms_mv=0.3):
    hz = np.fft.rfftfreq(15000, 1 / 250)
    waves = np.fft.irfft(np.fft.rfft(noise(15000, seed=3)) * np.exp(-(((hz - 5) / 1.2) ** 2)))
    return np.where(CLOCK_S < 20, draw(STEADY_S, 60), rms_mv * waves / waves.std()) + noise(15000)


def clip(name):
    return play(["heart"], open_recording(shared_data(f"heart_alarms/{name}.hea")))


@cache
def arrest():
    return run(["heart"], *simulated("arrest")[1:])


def test_the_arrest_scenario_raises_each_alarm_in_turn_and_one_at_a_time():
    alarms = [alarm for alarm in arrest().alarms() if alarm.priority == "high"]
    onsets_s = {"extreme_tachycardia": 30, VT: 80, VF: 100, "asystole": 130, "extreme_bradycardia": 150}
    assert [alarm.name for alarm in alarms] == list(onsets_s)
    assert all(0 < alarm.raised_s - onsets_s[alarm.name] <= 12 for alarm in alarms)
    assert all(first.cleared_s <= second.raised_s for first, second in combinations(alarms, 2))


def test_the_arrest_scenario_shows_no_ordinary_rate_and_gives_no_beats_while_the_heart_is_stopped():
    assert np.nanmin(rates(arrest(), 83, 100)) == pytest.approx(165, abs=8)
    assert not (rates(arrest(), 103, 151) > 0).any() and (rates(arrest(), 140, 150) == 0).all()
    assert not [time_s for time_s in beats_s(arrest()) if 103 < time_s < 150]
    assert rates(arrest(), 240, 240) == pytest.approx(68, abs=5)


@pytest.mark.parametrize(
    ("rate_bpm", "lesser", "graver"),
    [
        (135, "heart_rate_high", []),
        (146, "heart_rate_high", ["extreme_tachycardia"]),
        (200, "heart_rate_high", ["extreme_tachycardia"]),
        (42, "heart_rate_low", []),
        (37, "heart_rate_low", ["extreme_bradycardia"]),
    ],
)
def test_the_rate_alarms_stay_under_the_extreme_ones(rate_bpm, lesser, graver):
    times_s = np.r_[beat_times(0.5, 15), beat_times(15.5, 60, rate_bpm, spread=0.005)]
    outcome = run(["heart"], ecg(draw(times_s, 60, shape=FAST) + noise(15000)))
    assert grave(outcome) == graver
    assert [alarm.outranked_by for alarm in outcome.alarms(lesser)] == (graver or [""])


@pytest.mark.parametrize(
    ("count", "rate_bpm", "alarms"), [(2, 160, []), (6, 160, [VT]), (12, 115, [VT]), (8, 70, [])]
)
def test_a_run_needs_several_fast_ventricular_beats(count, rate_bpm, alarms):
    run_s = 30.6 + np.arange(count) * 60 / rate_bpm
    sinus_s = STEADY_S[(STEADY_S < 30.2) | (run_s[-1] + 0.6 < STEADY_S)]
    assert (
        grave(run(["heart"], ecg(draw(sinus_s, 60) + draw(run_s, 60, shape=WIDE) + noise(15000)))) == alarms
    )


@pytest.mark.parametrize("kind", ["abp", "pleth"])
def test_a_regular_pulse_vetoes_the_ecg_and_a_lost_one_does_not(kind):
    stopped = draw(STEADY_S[STEADY_S < 20], 60) + noise(15000)
    for samples, name in ((chaos(), VF), (stopped, "asystole")):
        vetoed = run(["heart"], ecg(samples), pulse(kind, STEADY_S))
        assert grave(vetoed) == [] and rates(vetoed, 40, 60) == pytest.approx(75, abs=1)
        assert grave(run(["heart"], ecg(samples), pulse(kind, STEADY_S[STEADY_S < 20])))[-1] == name


def test_a_clean_lead_vetoes_the_other():
    outcome = run(["heart"], ecg([chaos(), draw(STEADY_S, 60) + noise(15000, seed=1)]))
    assert grave(outcome) == [] and rates(outcome, 30, 60) == pytest.approx(75, abs=1)


def test_a_pleth_alone_gives_beats_but_no_asystole():
    outcome = run(["heart"], pulse("pleth", STEADY_S[STEADY_S < 30]))
    assert rates(outcome, 10, 30) == pytest.approx(75, abs=0.5) and outcome.of(Beats)[20].source is Kind.PLETH
    assert [alarm.name for alarm in outcome.alarms()] == ["beats_unreadable"]


@pytest.mark.parametrize("left", [PACED[:1], (*P_WAVE, *PACED[:1])])
def test_a_pacemaker_that_stops_capturing_is_asystole(left):
    samples = draw(STEADY_S[STEADY_S < 30], 60, shape=PACED) + draw(STEADY_S[STEADY_S > 30], 60, shape=left)
    outcome = run(["heart"], ecg(samples + noise(15000)))
    assert rates(outcome, 8, 30) == pytest.approx(75, abs=1)
    assert grave(outcome) == ["asystole"] and 33 < outcome.alarms("asystole")[0].raised_s < 38


def test_a_lead_that_saturates_gives_no_rate_until_it_is_right():
    swings = 4 * np.sign(np.sin(2 * np.pi * 4.3 * CLOCK_S)) * (abs(CLOCK_S - 25) < 3)
    offset = 40 * np.exp(-np.maximum(CLOCK_S - 28, 0) / 1.5) * (CLOCK_S > 28)
    samples = np.clip(0.5 * draw(STEADY_S, 60) + swings + offset + noise(15000), -5, 5)
    outcome = run(["heart"], ecg(samples))
    assert np.nanmax(abs(rates(outcome, 5, 60) - 75)) < 8 and np.isfinite(rates(outcome, 42, 60)).all()
    assert [alarm for alarm in outcome.alarms() if alarm.kind == "physiological"] == []


def test_an_interval_is_not_normal_if_filled_in_samples_could_have_moved_or_hidden_a_beat():
    samples = draw(STEADY_S, 60) + noise(15000)
    samples[abs(CLOCK_S - STEADY_S[30]) < 0.045] = samples[abs(CLOCK_S - STEADY_S[50] - 0.04) < 0.006] = (
        np.nan
    )
    outcome = run(["heart"], ecg(samples))
    normal = np.concatenate([beats.normal for beats in outcome.of(Beats)])
    assert beats_s(outcome)[~normal] == pytest.approx(STEADY_S[[0, 31, 50, 51]], abs=0.01)
    assert rates(outcome, 5, 60) == pytest.approx(75, abs=1) and not outcome.alarms()


@pytest.mark.parametrize(("name", "alarm"), [("f543l", VF), ("f545l", VF), ("a385l", "asystole")])
def test_real_arrests(name, alarm):
    outcome = clip(name)
    assert any(a.raised_s <= 90 and (a.active or a.cleared_s > 90) for a in outcome.alarms(alarm))
    assert not (rates(outcome, 1, 120) > 0).any() and outcome.alarms(alarm)[-1].active


def test_a_real_pause_under_a_pacemaker():
    assert [85 < alarm.raised_s < 95 for alarm in clip("a639l").alarms("asystole")][-1]


@pytest.mark.parametrize(("up", "down", "gain"), [(1, 1, 1), (2, 5, -1), (4, 1, 1000)])
def test_real_fibrillation_on_one_lead_at_any_rate_and_gain(up, down, gain):
    path = shared_data("fibrillation/426.hea").with_suffix("")
    lead = wfdb.rdrecord(path, 616 * 250, 676 * 250, channels=[0]).p_signal[:, 0]  # it starts after 30 s
    outcome = run(["heart"], ecg(gain * resample_poly(lead, up, down), 250 * up / down))
    (alarm,) = outcome.alarms(VF)
    assert 33 < alarm.raised_s < 40 and alarm.active and np.isnan(rates(outcome, 33, 60)).all()


def test_a_lull_in_violent_movement_is_no_asystole():
    outcome = clip("v531l")
    assert not outcome.alarms("asystole") and 0 not in outcome.series("heart_rate")[1]
    assert outcome.alarms("beats_unreadable")


def test_unusual_complexes_raise_no_run_before_the_beats_and_pulses_can_be_checked():
    assert not [alarm for alarm in clip("f829l").alarms(VT) if alarm.raised_s < 30]


def test_a_rate_that_hovers_around_its_limit_is_one_alarm():
    intervals_s = [0.8] * 12 + [1.7] * 7 + [1.2] * 8 + [1.7] * 15
    outcome = run(["heart"], ecg(draw(np.cumsum(intervals_s), 60) + noise(15000)))
    assert (outcome.series("heart_rate_5_beats")[1][25:35] > 45).sum() > 5
    assert grave(outcome) == ["extreme_bradycardia"]
