"""Scores the `heart` estimator on public recordings: python validation/heart/heartbeats.py [DATA_FOLDER]"""

import sys
from collections import Counter
from pathlib import Path

import edfio
import h5py
import numpy as np
import sleepecg
from monitoring import Monitored, monitor, monitor_record
from records import DATA, Record, long_records
from scipy.ndimage import median_filter

from neurowatch.stream import Kind
from neurowatch.stream.arrays import Bools, Floats, Ints

TOLERANCE_S = 0.15
WINDOW_S = 300


def alarm_counts(found: Monitored) -> Counter[str]:
    return Counter(alarm.name for alarm in found.alarms)


def pair(true_s: Floats, found_s: Floats) -> Ints:
    """The indices of the beats that match, one to one, as rows of (true, found)."""
    pairs, j = [], 0
    for i, time_s in enumerate(true_s):
        while j < len(found_s) and found_s[j] < time_s - TOLERANCE_S:
            j += 1
        if j < len(found_s) and found_s[j] <= time_s + TOLERANCE_S:
            pairs.append((i, j))
            j += 1
    return np.array(pairs, int).reshape(-1, 2)


def tally(true_s: Floats, found_s: Floats) -> Ints:
    hits = len(pair(true_s, found_s))
    return np.array([hits, len(true_s) - hits, len(found_s) - hits])


def score(counts: Ints) -> str:
    hits, missed, extra = counts
    return f"F1 {2 * hits / (2 * hits + missed + extra):.4f} ({missed} missed, {extra} extra)"


def rmssd_counts(record: Record, found: Monitored, without_pauses: bool) -> Ints:
    """Values within a quarter or 5 ms of the reference, values, clean windows with a value, clean windows.

    Left in, one pause between two beats that are labelled normal can double the reference.
    """
    times_s, symbols = record.beats()
    intervals_s, is_normal = np.diff(times_s), np.isin(symbols, list("NLR"))
    normal: Bools = is_normal[1:] & is_normal[:-1]
    if without_pauses:
        normal &= intervals_s < 1.6 * median_filter(intervals_s, 19)
    counts = np.zeros(4, int)
    for end_s in range(WINDOW_S, int(record.duration_s), 10):
        used = normal & (end_s - WINDOW_S < times_s[1:]) & (times_s[1:] <= end_s)
        if len(steps_s := np.diff(intervals_s)[used[1:] & used[:-1]]) >= 10:
            true_ms, ours_ms = 1000 * np.sqrt(np.mean(steps_s**2)), found.values["hrv_rmssd"][end_s]
            is_given, is_clean = np.isfinite(ours_ms), intervals_s[used].sum() > 0.9 * WINDOW_S
            counts += [
                abs(ours_ms - true_ms) <= max(5, true_ms / 4),
                is_given,
                is_given and is_clean,
                is_clean,
            ]
    return counts


def arrhythmia(data: Path, leads: int) -> None:
    totals, rmssd = np.zeros((2, 3), int), np.zeros((2, 4), int)
    flagged, seen = Counter[str](), Counter[str]()
    for record in long_records("ecg", data):
        (true_s, symbols), found = record.beats(), monitor_record(record, leads, "hrv")
        found_s, flags = found.joined("times_s"), found.joined("flags")
        peer_s = sleepecg.detect_heartbeats(record.signals(Kind.ECG)[0], record.rate_hz) / record.rate_hz
        counts = np.array([tally(true_s, found_s), tally(true_s, peer_s)])
        print(f"{record.name}: {score(counts[0])}; sleepecg {score(counts[1])}; {dict(alarm_counts(found))}")
        if not record.name.isdigit():  # a noise-stress record
            continue
        totals += counts
        own = [rmssd_counts(record, found, without_pauses) for without_pauses in (True, False)]
        rmssd += own
        print(f"  RMSSD right in {own[1][0]} of {own[1][1]}, and {own[0][0]} without pauses")
        true, ours = pair(true_s, found_s).T
        seen.update(symbols[true].tolist())
        flagged.update(symbols[true][flags[ours] == "ectopic"].tolist())
        for start_s, end_s, name in record.rhythms():
            values = found.values["irregular_rhythm"][int(start_s) : int(end_s)]
            seen["AF" if name in ("AFIB", "AFL") else "other"] += int(np.isfinite(values).sum())
            flagged["AF" if name in ("AFIB", "AFL") else "other"] += int(np.nansum(values))
    print(f"Arrhythmia records together: {score(totals[0])}; sleepecg {score(totals[1])}")
    for label, symbols in (("ventricular", "V"), ("supraventricular", "AaJS"), ("normal", "NLR")):
        count = sum(seen[symbol] for symbol in symbols)
        print(f"Flagged ectopic: {sum(flagged[s] for s in symbols) / count:.1%} of {count} {label} beats")
    print(f"Irregular: {flagged['AF'] / seen['AF']:.1%} of atrial fibrillation and flutter, ", end="")
    print(f"{flagged['other'] / seen['other']:.1%} of the rest")
    for label, (right, given, kept, clean) in zip(("without", "with"), rmssd, strict=True):
        print(f"RMSSD {label} pauses: {right / given:.1%} of {given} right; {kept} of {clean} clean kept")


def volunteers(folder: Path) -> None:
    totals, alarms, ectopic = np.zeros(3, int), Counter[str](), 0
    for path in sorted(folder.glob("*.edf")):
        ecg = next(signal for signal in edfio.read_edf(path).signals if "ECG" in signal.label)
        rate_hz = ecg.sampling_frequency
        found, peer_s = (
            monitor({Kind.ECG: ecg.data[None]}, rate_hz),
            sleepecg.detect_heartbeats(ecg.data, rate_hz) / rate_hz,
        )
        alarms += alarm_counts(found)
        ectopic += np.sum(found.joined("flags") == "ectopic")
        if len(found.joined("times_s")):
            totals += tally(peer_s, found.joined("times_s"))
        else:
            print(f"{path.stem}: no beats; sleepecg finds {len(peer_s)}")
    print(f"The others, against sleepecg: {score(totals)}; {ectopic} flagged; all alarms {dict(alarms)}")


def pressures(path: Path) -> None:
    with h5py.File(path) as file:
        waves = [np.array(file[f"waves/{name}"], float) for name in ("art", "icp")]
    abp, icp = (
        monitor({kind: np.where(wave == -99999, np.nan, wave)[None]}, 100.0)
        for kind, wave in zip((Kind.ABP, Kind.ICP), waves, strict=True)
    )
    for name, found in (("ABP", abp), ("ICP", icp)):
        share = np.isfinite(found.values["heart_rate"]).mean()
        print(f"{name}: a rate in {share:.1%} of seconds; {dict(alarm_counts(found))}")
    errors = np.abs(abp.values["heart_rate"] - icp.values["heart_rate"])
    print(f"The two rates agree within 5 bpm in {(errors[np.isfinite(errors)] <= 5).mean():.1%} of seconds")


if __name__ == "__main__":
    data = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA
    if not (data / "ecg").is_dir():
        sys.exit(f"{data} has no ecg folder. Give the folder that holds ecg, brain_heart and icp.")
    for leads in (2, 1):
        print(f"With {leads} of the two leads:")
        arrhythmia(data, leads)
    volunteers(data / "brain_heart")
    pressures(data / "icp" / "TBI_example.hdf5")
