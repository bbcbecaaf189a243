"""The feedback values against closed forms and plain versions, and what withholds them."""

import numpy as np
import pytest
from scipy.signal import periodogram
from support import Outcome, make_bed, run, shared_data, signal, simulated

import neurowatch
from neurowatch.estimators import MicrostateMaps, permutation_entropy
from neurowatch.stream import Estimator, InputError, Kind, Measure, Measurement, Quality
from neurowatch.stream.electrodes import STANDARD_19
from neurowatch.stream.files.recording import MARKERS
from neurowatch.stream.model.chunk import Chunk, Marker
from neurowatch.stream.model.short_steps import StepValues

LABELS = ["O1", "O2", "Cz"]


def eeg(seconds, rate_hz=256, alpha_uv=0.0, noise_uv=1.0):
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    x = np.random.default_rng(0).normal(0, noise_uv, (3, len(t)))
    x[0] += (alpha_uv(t) if callable(alpha_uv) else alpha_uv) * np.sin(2 * np.pi * 10.3 * t)
    return t, x


def feedback(x, rate_hz=256, labels=LABELS, **settings):
    return run(["feedback"], signal("eeg", x, rate_hz, labels), settings={"feedback": settings})


@pytest.mark.parametrize("rate_hz", [100, 128, 173.61, 256, 1000])
def test_a_sines_power_is_found_at_any_rate_under_offset_and_mains(rate_hz):
    t, x = eeg(5, rate_hz, 20, 0.3)
    outcome = feedback(x + 20000 + 60 * np.sin(2 * np.pi * 50 * t) * (rate_hz > 110), rate_hz)
    times_s, power = outcome.series("band_alpha", "O1")
    np.testing.assert_allclose(times_s, np.arange(1, len(times_s) + 1) / 20)
    assert power[times_s > 2] == pytest.approx(20**2 / 2, rel=0.03)
    assert np.nanmax(outcome.series("band_alpha", "O2")[1]) < 1


def test_powers_and_ratios_equal_a_periodogram_of_the_window():
    _, x = eeg(6, 200, noise_uv=10)
    outcome = feedback(x, 200, bands={"low": (6, 12), "smr": (12, 16)}, ratios=["low/smr"], window_s=1)
    hz, density = periodogram(x[2, -200:], 200, "hann")
    low, smr = (density[(hz >= a) & (hz < b)].sum() for a, b in ((6, 12), (12, 16)))
    found = [outcome.series(name, "Cz")[1][-1] for name in ("band_low", "band_smr", "ratio_low_smr")]
    assert found == pytest.approx([low, smr, low / smr], rel=0.03)


def test_half_of_a_step_shows_within_300_ms_of_signal():
    _, x = eeg(8, alpha_uv=lambda t: 10 + 20 * (t >= 5))
    times_s, power = feedback(x).series("band_alpha", "O1")
    assert 0.2 < times_s[np.argmax(power > (50 + 450) / 2)] - 5 <= 0.301


def test_entropy_is_that_of_the_last_two_seconds():
    t = np.arange(2000) / 400
    x = sum(10 * np.sin(2 * np.pi * hz * t + hz) for hz in (7.3, 11.9, 17.1))
    found = feedback(x, 400, ["Cz"]).series("entropy_now", "Cz")[1][-1]
    assert found == pytest.approx(permutation_entropy(x[-800::4], m=4), abs=0.03)


@pytest.mark.parametrize(("reference", "share"), [("average", 1 / 9), (["O1"], 1), (["O1", "O2"], 1 / 4)])
def test_references(reference, share):
    outcome = feedback(eeg(3, alpha_uv=30, noise_uv=0.1)[1], reference=reference, channels=["cz"])
    assert {m.channel for m in outcome.measurements("band_alpha")} == {"cz"}
    assert outcome.series("band_alpha")[1][-1] == pytest.approx(share * 450, rel=0.03)


@pytest.mark.parametrize(
    ("spoil", "quality", "within_s"),
    [
        (lambda t, x: x + 250 * np.sin(np.pi * (t - 4) / 0.3) ** 2, Quality.ARTEFACT, 0.1),  # a blink
        (lambda t, x: x + 60 * np.sin(2 * np.pi * 36 * t), Quality.ARTEFACT, 0.1),  # muscle
        (lambda t, x: x * np.nan, Quality.MISSING, 0.05),
        (lambda t, x: x * 0, Quality.FLAT, 0.2),
    ],
)
def test_an_artefact_empties_its_channel_at_once(spoil, quality, within_s):
    t, x = eeg(8, alpha_uv=10)
    during = (t >= 4) & (t < 4.3)
    x[0, during] = spoil(t[during], x[0, during])
    outcome = feedback(x, reference="average")
    empty = [m for m in outcome.measurements("band_alpha", "O1") if m.value is None and m.time_s > 2]
    assert (empty[0].quality, empty[0].time_s <= 4 + within_s + 1e-9) == (quality, True)
    assert 4.5 < empty[-1].time_s < 5.5
    assert np.isfinite(outcome.series("band_alpha", "O2")[1][40:]).all()


def test_a_few_lost_samples_are_bridged_and_a_longer_hole_is_missing():
    t, x = eeg(8, alpha_uv=20)
    stream, _ = signal("eeg", x, 256, LABELS)
    keep = np.ones(len(t), bool)
    keep[[600, *range(700, 712), *range(1300, 1340)]] = False
    bed = make_bed(["feedback"])
    outcome = Outcome(bed.attach([stream]) + bed.push(Chunk(stream.id, t[keep], x[:, keep])))
    times_s, power = outcome.series("band_alpha", "O1")
    assert power[(times_s > 2) & (times_s < 5)] == pytest.approx(200, rel=0.06)
    assert len(times_s) == 160 and np.isnan(power[(times_s > 5.1) & (times_s < 6)]).all()


@pytest.mark.parametrize(("score", "marker"), [("z", "Rest"), ("percentile", "new baseline")])
def test_scores_are_against_the_block_that_a_marker_starts(score, marker):
    _, x = eeg(50, noise_uv=8)
    x[:, : 8 * 256] *= 0.3
    x[0, 40 * 256 :] += 30 * np.sin(2 * np.pi * 10 * np.arange(2560) / 256)
    options = {"rate_hz": 256, "labels": LABELS, "units": "uV", "only": "feedback"}
    config = {"settings": {"feedback": {"baseline_s": 20, "score": score, "baseline_marker": "rest"}}}
    results = neurowatch.analyze(x, markers=[(9.5, marker)], config=config, **options)
    (times_s, power), scores = (
        results.series("band_alpha", "O1"),
        results.series(f"band_alpha_{score}", "O1")[1],
    )
    block, later = np.log(power[(times_s > 11) & (times_s <= 31)]), np.log(power[times_s > 32])
    assert np.isnan(scores[times_s <= 31]).all()
    if score == "z":
        np.testing.assert_allclose(scores[times_s > 32], (later - block.mean()) / block.std(), 0.1, 0.15)
    else:
        np.testing.assert_allclose(scores[times_s > 32], 100 * (block < later[:, None]).mean(axis=1), atol=8)


@pytest.mark.parametrize("is_saved", [True, False])
def test_the_present_microstate_follows_the_true_one(tmp_path, is_saved):
    rng, t = np.random.default_rng(0), np.arange(20 * 200) / 200
    maps, truth = rng.normal(size=(4, 19)), rng.integers(4, size=40)
    x = maps[truth.repeat(100)].T * 15 * np.sin(2 * np.pi * 10 * t) + rng.normal(0, 1, (19, len(t)))
    MicrostateMaps(maps, STANDARD_19).save(tmp_path / "maps.json")
    settings = {"maps": str(tmp_path / "maps.json")} if is_saved else {"baseline_s": 10}
    found = feedback(x, 200, list(STANDARD_19), channels=["Cz"], **settings).series("microstate_now")[1]
    pairs = set(zip(found[4::10][28:], truth[28:], strict=True))  # in the middle of each visit
    assert len(pairs) == len({a for a, _ in pairs}) == len(set(truth[28:]))
    assert not is_saved or all(a == b for a, b in pairs)


def test_clean_real_eeg_is_seldom_withheld():
    path = shared_data("brain_heart/subject00_rest.edf")
    config = {"settings": {"feedback": {"channels": ["O1"]}}}
    assert (
        np.isfinite(neurowatch.analyze(path, only="feedback", config=config).series("band_alpha")[1]).mean()
        > 0.95
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"step_s": 0.03}, "Choose from"),
        ({"window_s": 0.52}, "whole steps"),
        ({"bands": {"narrow": (10.2, 11)}}, "lengthen window_s"),
        ({"bands": {"fast": (40, 80)}}, "up to 45 Hz"),
        ({"ratios": ["alpha/mu"]}, "two of its bands"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        make_bed(["feedback"], settings={"feedback": settings})


class Count(Estimator):
    needs = (Kind.ICP,)
    uses = (Kind.MARKER,)
    step_s = 0.25
    measures = (Measure("count", "Samples", "", 0, 99), Measure("marked", "Markers", "", 0, 9))

    def update(self, frame):
        counts = frame.signals[Kind.ICP].data.size, len(frame.markers.get(Kind.MARKER, ()))
        return [measure.at(frame.end_s, count) for measure, count in zip(self.measures, counts, strict=True)]


def test_a_plug_in_gets_each_sample_once_without_waiting_for_markers():
    (stream, chunk), bed = simulated("rest", 4)[2], make_bed([Count])
    outcome = Outcome(bed.attach([stream, MARKERS]) + bed.push(Marker(0.4, "go")) + bed.push(chunk))
    assert outcome.series("count")[0][-1] == 2 and bed.step_s(stream.id) == 0.25
    outcome += bed.close_until(4)
    assert list(outcome.series("count")[1]) == [32, 31, 31, 31] * 4
    assert [m.time_s for m in outcome.measurements("marked") if m.value] == [2.25]


@pytest.mark.parametrize(
    ("more", "cause"), [({"step_s": 0.3}, "whole number"), ({"needs": ("heart",)}, "same step_s")]
)
def test_a_step_that_cannot_work_is_refused(more, cause):
    with pytest.raises(InputError, match=cause):
        make_bed([type("Odd", (Count,), more)])


def test_live_short_steps_go_out_before_whole_seconds_and_are_thinned_for_other_sinks():
    order = []

    class Slow(Estimator):
        needs = (Kind.EEG,)

        def update(self, frame):
            order.append("second")
            return []

    bed = make_bed([Slow, "feedback"])
    bed.go_live(
        lambda events: order.extend({e.time_s for e in events if isinstance(e, StepValues)} & {1}), bool
    )
    stream, chunk = signal("eeg", eeg(1)[1], 256, LABELS)
    outcome = Outcome(bed.attach([stream]) + bed.push(chunk))
    assert order == [1, "second"] and {m.time_s for m in outcome.of(Measurement)} == {1}


def test_live_the_values_behind_alarms_go_out_first_and_the_others_follow():
    stream, chunk = signal("eeg", eeg(14)[1], 256, LABELS)
    names, due = ["permutation", "seizure"], [True]
    bed = make_bed(names)
    bed.go_live(lambda events: None, bool, are_alarms_due=lambda: bool(due))
    first = Outcome(bed.attach([stream]) + bed.push(chunk))
    assert [first.series(name)[0][-1] for name in ("seizure_probability", "spe")] == [14, 13]
    assert bed.is_paused and not bed.collect()
    due.clear()
    live = Outcome(first + bed.collect())
    assert not bed.is_paused and live.measurements("spe") == run(names, (stream, chunk)).measurements("spe")


@pytest.mark.parametrize("names", [["feedback", "permutation"], ["permutation"]])
def test_live_the_newest_second_gives_way_to_waiting_samples_and_nothing_is_lost(names):
    stream, chunk = signal("eeg", eeg(14)[1], 256, LABELS)
    bed = make_bed(names)
    bed.go_live(lambda events: None, is_step_due=lambda: True)
    events = bed.attach([stream]) + bed.push(chunk)
    has_short_steps = "feedback" in names
    assert bed.is_paused == has_short_steps
    assert Outcome(events).series("spe", "O1")[0][-1] == 14 - has_short_steps
    live, from_file = Outcome(events + bed.finish()), run(names, (stream, chunk))
    assert live.measurements("spe") == from_file.measurements("spe")
