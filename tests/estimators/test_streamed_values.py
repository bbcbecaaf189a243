"""Each streamed value equals its function on the same window, name by name.

The windows are rebuilt from what the estimators share, such as the band-limited EEG and the beats. Where an
estimator has no exported function, its values are tied to a plain version or to what was drawn.
"""

import json
from collections import defaultdict
from unittest.mock import patch

import numpy as np
import pytest
from scipy.signal import butter, periodogram, sosfilt, welch
from support import part, run, signal, simulated
from synthetic_breathing import RESP_RATE_HZ, breath_peaks, draw_breaths
from synthetic_ecg import draw, noise
from synthetic_pressures import autoregulated_pressures

from neurowatch import estimators as e
from neurowatch.estimators.anesthesia.depth_features import describe, summarise
from neurowatch.estimators.anesthesia.depth_model import shipped_model as depth_model
from neurowatch.estimators.autoregulation.reactivity_curve import STEP_S, find_optimum
from neurowatch.estimators.brain_heart.pooled_transfer import pooled_transfer
from neurowatch.estimators.breathing.breathing import Breaths
from neurowatch.estimators.breathing.series_measures import BeatsAndBreaths, series_measures
from neurowatch.estimators.icp.pulses import Pulses
from neurowatch.estimators.icp.spectral_mir import surrogate_mir
from neurowatch.estimators.microstates.microstate_estimator import MicrostateSymbols
from neurowatch.estimators.qeeg.aeeg import envelope_uv
from neurowatch.estimators.registry import _BUILT_IN, estimator_class
from neurowatch.estimators.seizure.features import TraceFeatures
from neurowatch.estimators.seizure.pattern_frequency import padded_spectra, rhythmic_hz
from neurowatch.estimators.seizure.seizure_model import shipped_model as seizure_model
from neurowatch.estimators.seizure_methods.windowed_estimators import BONN_MODEL
from neurowatch.stream import BandEeg, Beats, Frame, Measurement, ScalpMaps
from neurowatch.stream.electrodes import STANDARD_19


class Streamed:
    """One estimator's values at the last second of some signals, and all that was shared until then."""

    def __init__(self, name, signals, **settings):
        self.name, self.shared, share = name, defaultdict(list), Frame.share

        def keep(frame, product):
            self.shared[type(product)].append(product)
            share(frame, product)

        with patch.object(Frame, "share", keep):
            self.outcome = run([name], *signals, settings={name: settings})
        kind = estimator_class(name)
        own = {measure.name for measure in kind(kind.settings_type(**settings)).measures}
        found = [m for m in self.outcome.of(Measurement) if m.name in own]
        self.end_s = round(max(m.time_s for m in found))
        last = (m for m in found if m.time_s == self.end_s)
        self.values = {(m.name, m.channel): np.nan if m.value is None else m.value for m in last}
        assert {name for name, _ in self.values} == own

    def eeg(self, seconds):
        return np.hstack([second.data for second in self.shared[BandEeg][-seconds:]])

    def beats(self):
        """Times, and intervals that are NaN unless normal."""
        rows = [(b.times_s, np.where(b.normal, b.intervals_s, np.nan)) for b in self.shared[Beats]]
        return np.hstack(rows)

    def equals(self, expected, **tolerance):
        """`expected` has every value, by name or by name and channel."""
        expected = {key if isinstance(key, tuple) else (key, ""): value for key, value in expected.items()}
        assert self.values == pytest.approx(expected, **{"rel": 1e-9, "nan_ok": True} | tolerance)

    def equals_on_each_channel(self, function, seconds):
        channels = zip(self.shared[BandEeg][-1].labels, self.eeg(seconds), strict=True)
        self.equals({(name, label): value for label, x in channels for name, value in function(x).items()})


def patient(scenario, seconds, *ids):
    signals = simulated(scenario, {"rest": 600, "brain-heart": 300}[scenario])
    return [(stream, part(chunk, chunk.times_s < seconds)) for stream, chunk in signals if stream.id in ids]


def two_channels(seconds):
    ((_, eeg),) = patient("brain-heart", seconds, "eeg")
    return [signal("eeg", eeg.data[[STANDARD_19.index("Fp1"), STANDARD_19.index("O1")]], 256)]


def test_every_estimator_with_measurements_is_tied_here():
    measuring = [name for name in _BUILT_IN if estimator_class(name)().measures]
    assert len(measuring) > 20 and [name for name in measuring if f"test_{name}" not in globals()] == []


@pytest.mark.parametrize("changed", [False, True])
def test_entropy(changed):
    own = {
        "m": 3,
        "r": 0.3,
        "wavelet": "sym5",
        "levels": 4,
        "tsallis_q": 1.5,
        "renyi_alpha": 3,
        "window_s": 8,
    }
    m, r, wavelet, levels, q, alpha, seconds = own.values() if changed else (2, 0.2, "db4", 2, 0.4, 0.8, 10)
    scales = [(8, 30)] * 2 if changed else [(5, 6, 8, 10, 12, 16), (16, 23, 32, 45, 64, 90, 128)]
    bands = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}

    def indices(x):
        return {
            "response_entropy": e.response_entropy(x, 100),
            "state_entropy": e.state_entropy(x, 100),
            "swe": e.wavelet_entropy(x, wavelet, levels),
            "twe": e.tsallis_wavelet_entropy(x, wavelet, levels, q),
            "rwe": e.renyi_wavelet_entropy(x, wavelet, levels, alpha),
            "hhse": e.hilbert_huang_entropy(x, 100),
            "apen": e.approximate_entropy(x, m, r),
            "sampen": e.sample_entropy(x, m, r),
            "fuzzyen": e.fuzzy_entropy(x, m, r),
            "mdfa_2": e.mdfa(x, 2, scales[0]),
            "mdfa_minus_8": e.mdfa(x, -8, scales[1]),
            "spectral_edge": e.spectral_edge(x, 100, 0.95),
            "median_frequency": e.spectral_edge(x, 100, 0.5),
        } | {f"{band}_power": e.band_power(x, 100, *edges_hz) for band, edges_hz in bands.items()}

    settings = own | {"mdfa_scales": scales[0]} if changed else {}
    Streamed("entropy", two_channels(15), **settings).equals_on_each_channel(indices, seconds)


def test_permutation():
    Streamed(
        "permutation", two_channels(15), m=4, delay=2, tsallis_q=0.5, renyi_alpha=3
    ).equals_on_each_channel(
        lambda x: {
            "spe": e.permutation_entropy(x, m=4, delay=2),
            "tpe": e.tsallis_permutation_entropy(x, m=4, delay=2, q=0.5),
            "rpe": e.renyi_permutation_entropy(x, m=4, delay=2, alpha=3),
        },
        10,
    )


def test_stl():
    Streamed("stl", two_channels(20)).equals_on_each_channel(
        lambda x: {"stl_max": 100 * e.short_term_lyapunov(x, m=7, delay=2, evolve=6)}, 10
    )


def test_multiscale():
    def summary(x):
        curve = e.multiscale_entropy(x, scales=4, m=2, r=0.3)
        return {"eeg_mse": curve.mean(), "eeg_mse_slope": np.polyfit(np.log([1, 2, 3, 4]), curve, 1)[0]}

    Streamed("multiscale", two_channels(20), window_s=12, scales=4, r=0.3).equals_on_each_channel(summary, 12)


def test_subbands():
    model = json.loads(BONN_MODEL.read_text("utf-8"))
    classifier = e.QuadraticClassifier(
        *(np.array(model[key]) for key in ("centre", "projection", "boundaries"))
    )

    def features(x):
        found = e.subband_features(x, 100)
        found["class"] = classifier.predict([list(found.values())])[0]
        return {f"subband_{name}": value for name, value in found.items()}

    Streamed("subbands", two_channels(30)).equals_on_each_channel(features, 24)


def test_recurrence():
    """Its first window, whose range is its own."""
    Streamed("recurrence", two_channels(11)).equals_on_each_channel(
        lambda x: {"recurrence_time": e.recurrence_time(x, 4, 2, 1 / 16, 2 * np.ptp(x)) / 100}, 10
    )


def test_synchrony():
    found = Streamed("synchrony", two_channels(15), low_hz=4, high_hz=20, fluctuation_s=8)
    found.equals(
        {
            "synchrony": e.phase_synchrony(found.eeg(2), 100, (4, 20)),
            "synchrony_fluctuation": e.synchrony_fluctuation(found.eeg(9), 100, (4, 20)),
        }
    )


def test_ais():
    found = Streamed("ais", two_channels(10), window_s=4, every_s=10, scales=2, lags=[1, 3], channels=["ch2"])
    first, second = found.eeg(4)
    storage = e.spectral_information_storage(second, 100, 2, [1, 3])
    expected = {("ais", "ch1"): e.active_information_storage(first, [1, 3]), ("ais", "ch2"): storage.ais}
    for scale in (1, 2):
        expected[f"ais_scale{scale}", "ch2"] = storage.drop[scale - 1]
        expected[f"ais_scale{scale}_p", "ch2"] = storage.p[scale - 1]
    found.equals(expected)


def test_microstates():
    found = Streamed("microstates", patient("brain-heart", 40, "eeg"), learn_s=20, window_s=20)
    drawn = found.outcome.of(ScalpMaps)[-1]
    maps = e.MicrostateMaps(np.array(list(drawn.maps.values())), drawn.electrodes)
    band = np.vstack((butter(2, 2, "high", fs=100, output="sos"), butter(4, 20, fs=100, output="sos")))
    fit = e.backfit_microstates(sosfilt(band, found.eeg(30))[:, -2000:], maps, 100)
    expected = {"microstate_gev": 100 * fit.explained_variance}
    for i, name in enumerate("ABCD"):
        expected["microstate_coverage", name] = 100 * fit.coverage[i]
        expected["microstate_duration", name] = 1000 * fit.duration_s[i]
        expected["microstate_occurrence", name] = fit.occurrence_hz[i]
        for j in {0, 1, 2, 3} - {i}:
            expected["microstate_transition", f"{name}>{'ABCD'[j]}"] = 100 * fit.transitions[i, j]
    found.equals(expected, rel=1e-6)


def test_bhi():
    found = Streamed("bhi", patient("brain-heart", 210, "eeg", "ecg"), pooled_s=90, surrogates=99)
    symbols = np.concatenate([states.symbols for states in found.shared[MicrostateSymbols]])
    first_s = found.shared[MicrostateSymbols][-1].first / 4 + 1 - len(symbols) / 4
    times_s, intervals_s = found.beats()
    # The minute ends where the spline is final, some quarter seconds before the newest symbol.
    minutes = (
        e.brain_heart_interplay(symbols[end - 240 : end], 4, times_s - first_s - end / 4 + 60, surrogates=99)
        for end in range(len(symbols), len(symbols) - 20, -1)
    )
    raw = found.values["ste_heart_to_brain", ""]
    expected = next(minute for minute in minutes if minute["ste_heart_to_brain"] == pytest.approx(raw))
    since_s = times_s - first_s - len(symbols) / 4 + 90
    pooled = pooled_transfer(symbols[-360:], since_s[since_s >= 0], intervals_s[since_s >= 0])
    for name, (value, p) in zip(("heart_to_brain", "brain_to_heart"), pooled, strict=True):
        shown = value if p <= 0.05 else np.nan
        expected |= {f"{name}_pooled": value, f"{name}_pooled_p": p, f"{name}_significant": shown}
    found.equals(expected | {"bhi_usable": 100})


def test_mur():
    found = Streamed("mur", patient("rest", 120, "ecg"), beats=100, k=10, history=2, every_s=120)
    memory = e.memory_utilization_rate(np.cumsum([0, *found.beats()[1][-99:]]), history=2, k=10)
    expected = {"cmur": memory.cmur, "cmur_threshold": memory.threshold, "cmur_p": memory.p}
    found.equals({(name, "heart"): value for name, value in expected.items()}, rel=1e-6)


def test_hrv():
    found = Streamed("hrv", patient("rest", 330, "ecg"))
    times_s, intervals_s = found.beats()
    expected = e.heart_rate_variability(intervals_s[times_s > 30], normal=True)
    found.equals(expected | {"hrv_irregular": 0}, rel=1e-6)


def test_heart():
    """The rate rises, so that each window has its own. Two beats come early, and one is left out."""
    beats_s = np.cumsum(np.linspace(0.9, 0.6, 110))
    beats_s[[30, 50]] -= 0.25
    ecg = draw(np.delete(beats_s, 70), 80) + noise(80 * 250, 0.005)
    found = Streamed("heart", [signal("ecg", ecg, 250)])
    streamed_s = found.beats()[0]
    assert streamed_s == pytest.approx(e.r_peaks(ecg, 250)[: len(streamed_s)], abs=1e-6)
    settled_s = found.shared[Beats][-1].settled_s
    intervals_s = np.diff(streamed_s)
    assert found.values.pop(("ventricular_run", "")) < 0.01
    expected = {
        "heart_rate": 60 / intervals_s[streamed_s[1:] > settled_s - 8].mean(),
        "heart_rate_5_beats": 60 / np.sort(intervals_s[-4:])[1:].mean(),
        "heart_rate_17_beats": 60 / np.sort(intervals_s[-16:])[:-2].mean(),
        "heart_pause": max(settled_s - streamed_s[-1], *intervals_s[-2:]),
        "ectopic_beats": 2,
        "missed_beats": 1,
    }
    found.equals(expected | dict.fromkeys(("heart_unreadable", "irregular_rhythm", "fibrillation_time"), 0))


def pulse_series(found):
    pulses = [pulse for second in found.shared[Pulses] for pulse in second.pulses]
    return np.array([pulse[:3] for pulse in pulses]).T


def test_mir():
    found = Streamed("mir", patient("rest", 270, "ecg", "icp"), window_s=200, learning_s=30, surrogates=19)
    times_s, rr_s, amplitude = pulse_series(found)[:, :-10]  # the outlier filter holds ten back
    inside = times_s > times_s[-1] - 200
    rates = e.spectral_mir(rr_s[inside], amplitude[inside])
    chance = surrogate_mir(rr_s[inside], amplitude[inside], 19, seed=270)
    excess = rates.mir.total - np.median(chance[:, 0])
    expected = {"mir_significant": excess if rates.mir.total > chance[:, 0].max() else np.nan}
    for place, band in enumerate(("total", "lf", "hf")):
        expected[f"mir_{band}_surrogate"] = chance[:, place].max()
        for name in ("mir", "entropy_rr", "entropy_amp", "entropy_joint"):
            expected[f"{name}_{band}"] = getattr(getattr(rates, name), band)
    mir, rr, amp = (
        found.outcome.series(f"{name}_total")[1][21:] for name in ("mir", "entropy_rr", "entropy_amp")
    )
    least_spreads = np.sqrt(300 / 200) * np.array([0.02, -0.05, -0.05])
    shift = min(
        (x[-1] - np.median(x[:-1])) / spread for x, spread in zip((mir, rr, amp), least_spreads, strict=True)
    )
    found.equals(
        expected
        | {"mir_replaced": 0, "mir_stationary": 1, "mir_baseline": np.median(mir), "mir_shift": shift}
    )


def test_icp():
    signals = patient("rest", 120, "ecg", "icp", "abp")
    found = Streamed("icp", signals, correlation_window_s=100)
    icp, abp = (chunk.data[0] for _, chunk in signals[1:])
    icp_mean, abp_mean = (np.average(x[-750:], weights=np.bartlett(750)) for x in (icp, abp))
    icp_blocks, abp_blocks = (x[-12500:].reshape(10, -1).mean(axis=1) for x in (icp, abp))
    amplitude_blocks = found.outcome.series("icp_amp")[1][-100:].reshape(10, -1).mean(axis=1)
    expected = {
        "icp_amp": pulse_series(found)[2, -1],
        "abp_mean": abp_mean,
        "cpp": abp_mean - icp_mean,
        "rap": np.corrcoef(amplitude_blocks, icp_blocks)[0, 1],
        "prx": np.corrcoef(abp_blocks, icp_blocks)[0, 1],
    }
    found.equals(expected, rel=1e-3)


def test_icp_level():
    ((stream, icp),) = patient("rest", 120, "icp")
    mean = np.average(icp.data[0, -750:], weights=np.bartlett(750))
    expected = {"icp_mean": mean, "plateau": 0, "plateau_duration": 0, "icp_artefact": 0}
    Streamed("icp_level", [(stream, icp)]).equals(expected, rel=1e-3)


def test_icp_burden():
    found = Streamed("icp_burden", [signal("icp", np.linspace(10, 40, 600), 1)], limit_mmhg=30)
    icp = found.outcome.series("icp_mean")[1]
    icp = icp[np.isfinite(icp)]
    found.equals(
        {
            "icp_time_above": (icp > 30).sum() / 60,
            "icp_dose": (icp - 30).clip(0).sum() / 3600,
            "icp_share_above": 100 * (icp > 30).mean(),
            "icp_time_watched": len(icp) / 60,
        }
    )


def test_autoregulation():
    icp, abp = autoregulated_pressures(7200)
    found = Streamed("autoregulation", [signal("icp", icp, 1), signal("abp", abp, 1)])
    cpp, prx = (dict(zip(*found.outcome.series(name), strict=True)) for name in ("cpp", "prx"))
    ends_s = range(STEP_S, 7201, STEP_S)
    slow = [np.nanmean([cpp[s - age] for age in range(300)]) if s >= 300 else np.nan for s in ends_s]
    best = find_optimum(np.array(slow), np.array([prx.get(s, np.nan) for s in ends_s]), [7200], 5, 300)
    expected = {"cpp_slow": slow[-1], "cpp_opt": best.cpp_mmhg, "cpp_delta": slow[-1] - best.cpp_mmhg}
    found.equals(expected | {"prx_opt": best.prx})


def test_breathing():
    resp = draw_breaths(peaks_s := breath_peaks(100, 14), 90)
    recent_s = peaks_s[(peaks_s > 60) & (peaks_s < 89)]
    expected = {"resp_rate": 60 / np.diff(recent_s).mean(), "resp_pause": 90 - recent_s[-1]}
    Streamed("breathing", [signal("resp", resp, RESP_RATE_HZ)]).equals(
        expected | {"resp_unreadable": 0}, abs=0.3
    )


def test_cardiorespiratory():
    beats_s = np.cumsum(np.random.default_rng(1).normal(0.8, 0.02, 700))
    ecg, resp = draw(beats_s, 510) + noise(510 * 250, 0.005), draw_breaths(breath_peaks(510, 18, 0.12), 510)
    signals = [signal("ecg", ecg, 250), signal("resp", resp, RESP_RATE_HZ)]
    found = Streamed("cardiorespiratory", signals, window_s=450, short_scales=3, long_scales=5)
    times_s, rr_s = found.beats()
    wave = np.concatenate([second.samples for second in found.shared[Breaths][-460:]])
    at_beats = np.interp(times_s, 50 + (np.arange(len(wave)) + 0.5) / 25, wave)
    breaths = np.array([breath for second in found.shared[Breaths] for breath in second.state.settled])
    beats = np.array([times_s, rr_s, at_beats])[:, times_s > 60]
    expected = series_measures(BeatsAndBreaths(*beats.copy(), *breaths[breaths[:, 0] > 60].T.copy()), 3, 5)[0]
    assert np.isfinite(list(expected.values())).mean() > 0.9
    found.equals(expected, rel=1e-6)


def asleep(seconds):
    return simulated("anesthesia")[0][1].data[0, 300 * 256 : (300 + seconds) * 256]


def test_depth():
    found = Streamed("depth", [signal("eeg", asleep(80), 256)])
    epochs = np.lib.stride_tricks.sliding_window_view(found.eeg(61)[0], 200)[::100]
    level, awake = depth_model().predict(summarise(describe(epochs.copy())))
    assert awake < 1e-3
    found.equals({"depth_index": level}, abs=0.05)


def test_suppression():
    is_quiet = np.arange(126 * 256) / 256 % 21 < 7
    eeg = np.where(is_quiet, 0.04, 1) * asleep(126)
    Streamed("suppression", [signal("eeg", eeg, 256)]).equals({"suppression_ratio": 100 / 3}, abs=2)


def test_seizure():
    stream, eeg = simulated("seizure")[0]
    found = Streamed("seizure", [(stream, part(eeg, (eeg.times_s >= 110) & (eeg.times_s < 180)))])
    traces, probabilities = TraceFeatures(found.shared[BandEeg][-1].labels), []
    for second in found.shared[BandEeg]:
        features, judged, _ = traces.update(second)
        if judged.any():
            pooled = np.log(np.exp(seizure_model().scores(features[judged])).mean())
            probabilities.append(1 / (1 + np.exp(0.9 - np.clip(pooled, -3, 6))))
            traces.settle(max(probabilities) > 0.5, pooled > 0)
    duration_s = np.argmax(np.array(probabilities[::-1]) <= 0.375)
    assert duration_s > 10
    expected = {"seizure_probability": probabilities[-1], "seizure_duration": duration_s}
    found.equals(expected | {"seizure_burden": 100 * duration_s / 3600})


def test_rhythmic_patterns():
    ((_, chunk),) = patient("brain-heart", 60, "eeg")
    times_s, labels = chunk.times_s, ["C3", "P3", "C4", "P4", "Cz"]
    eeg = chunk.data[[STANDARD_19.index(label) for label in labels]]
    eeg[:2] += 40 * np.sin(2 * np.pi * (1.6 * times_s + 0.2 * np.sin(times_s))) * (times_s > 30)
    found = Streamed("rhythmic_patterns", [signal("eeg", eeg, 256, labels)])
    hz = found.outcome.series("pattern_frequency_left")[1]
    expected = {
        "pattern_frequency_left": np.median(rhythmic_hz(padded_spectra(found.eeg(12)[:2]), 1200)),
        "pattern_prevalence_left": 100 * np.mean(hz[np.isfinite(hz)] > 0),
    }
    assert hz[-1] == pytest.approx(1.6, abs=0.1) and 30 < expected["pattern_prevalence_left"] < 70
    found.equals(expected | {name.replace("left", "right"): 0 for name in expected})


def test_qeeg():
    ((_, eeg),) = patient("brain-heart", 40, "eeg")
    pair = eeg.data[[STANDARD_19.index("O1"), STANDARD_19.index("C4")]]
    found = Streamed("qeeg", [signal("eeg", pair, 256, ["C3", "C4"])], window_s=20, montage="recorded")
    hz, density = welch(found.eeg(23), 100, nperseg=400, noverlap=300, detrend=False)

    def power(low_hz, high_hz):
        return np.trapezoid(density[:, (hz >= low_hz) & (hz <= high_hz)])

    left, right = np.array([power(low_hz, low_hz + 1) for low_hz in range(1, 25)]).T
    each = 100 * (right - left) / (right + left)
    expected = {"asymmetry": each.mean(), "asymmetry_absolute": np.abs(each).mean()}
    envelopes = np.sort(np.hstack([envelope_uv(found.eeg(4 + age)[:, :400]) for age in range(15)]))
    for side, ratio, envelope in zip(("left", "right"), power(8, 13) / power(1, 4), envelopes, strict=True):
        expected |= {
            f"adr_{side}": ratio,
            f"aeeg_lower_{side}": envelope[15],
            f"aeeg_upper_{side}": envelope[135],
        }
    found.equals(expected, rel=1e-6)


def test_feedback():
    """Its filters are its own, so the values are tied to the raw signal, less exactly."""
    rng, bands = np.random.default_rng(0), {"low": (6, 12), "high": (12, 20)}
    eeg = sosfilt(butter(4, 22, fs=200, output="sos"), rng.normal(0, 20, (2, 40 * 200)))
    eeg[:, -400:] += np.outer([30, 12], np.sin(2 * np.pi * 9 * np.arange(400) / 200))
    settings = {"bands": bands, "ratios": ["low/high"], "window_s": 1, "baseline_s": 30}
    found = Streamed("feedback", [signal("eeg", eeg, 200)], **settings)
    expected = {"microstate_now": np.nan}  # two channels have none; test_feedback.py follows the true one
    for label, x in zip(("ch1", "ch2"), eeg, strict=True):
        hz, density = periodogram(x[-200:], 200, "hann")
        low, high = (density[(hz >= a) & (hz < b)].sum() for a, b in bands.values())
        plain = {"band_low": low, "band_high": high, "ratio_low_high": low / high}
        for name, value in (plain | {"entropy_now": e.permutation_entropy(x[-400::2], m=4)}).items():
            times_s, series = found.outcome.series(name, label)
            series = np.log(series) if name in plain else series
            block = series[(times_s <= 30) & np.isfinite(series)]
            expected |= {
                (name, label): value,
                (f"{name}_z", label): (series[-1] - block.mean()) / block.std(),
            }
    found.equals(expected, rel=0.08, abs=0.05)
