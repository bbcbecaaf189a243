"""Scores the heart alarms on public recordings: python validation/heart/dangerous_rhythms.py [DATA_FOLDER]

Each record is judged by the one rhythm network that was fitted without its patient.
"""

import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from monitoring import Alteration, Monitored, monitor_record
from records import ALARM_S, DATA, FIBRILLATION, Record, challenge, long_records
from scipy.signal import butter, sosfilt

VF, VT = "ventricular_fibrillation", "ventricular_tachycardia"
ANSWERS = {
    "a": ("asystole",),
    "b": ("extreme_bradycardia", "asystole"),
    "t": ("extreme_tachycardia", VT),
    "v": (VT, VF),
    "f": (VF, VT),
}
WITHIN_S = 12
SHORTEST_EPISODE_S = 6
ORDINARY_BPM = (40, 140)
# What one lead from another device might look like.
OTHER_DEVICES: dict[str, Alteration] = {
    "the other lead": lambda ecg, _: ecg[1:],
    "a third of the size": lambda ecg, _: ecg / 3,
    "1 to 30 Hz": lambda ecg, rate_hz: sosfilt(
        butter(2, (1, 30), "band", fs=rate_hz, output="sos"), np.nan_to_num(ecg)
    ),
    "a tenth clipped": lambda ecg, _: np.clip(ecg[:1], *np.nanpercentile(ecg[0], (5, 95))),
}

Results = list[tuple[Record, Monitored]]


def is_answered(record: Record, found: Monitored) -> bool:
    return found.is_active(ANSWERS[record.alarm], ALARM_S - 10, ALARM_S + 10)


def challenge_score(results: Results) -> str:
    counts = Counter((record.is_true, is_answered(record, found)) for record, found in results)
    hits, missed, repeated, quiet = (
        counts[true, alarmed] for true in (True, False) for alarmed in (True, False)
    )
    score = 100 * (hits + quiet) / (hits + quiet + repeated + 5 * missed)
    return (
        f"{score:.1f}: {hits} of {hits + missed} true raised, {repeated} of {repeated + quiet} false repeated"
    )


def alarms_an_hour(results: Results) -> str:
    hours = sum(record.duration_s for record, _ in results) / 3600
    counts = Counter(alarm.name for _, found in results for alarm in found.alarms)
    return f"Alarms an hour, in {hours:.1f} h: " + ", ".join(
        f"{name} {count / hours:.1f}" for name, count in sorted(counts.items())
    )


def report_challenge(results: Results) -> None:
    long = [(record, found) for record, found in results if record.name.endswith("l")]
    short = [(record, found) for record, found in results if record.name.endswith("s")]
    print(f"Challenge score {challenge_score(long)}")
    for alarm, names in ANSWERS.items():
        print(f"  {names[0]} {challenge_score([(r, found) for r, found in long if r.alarm == alarm])}")
    print(f"Clips that end at the bedside alarm: {challenge_score(short)}")
    early = [any(a.name == VT and a.raised_s <= WITHIN_S for a in found.alarms) for _, found in results]
    print(f"{VT} in the first {WITHIN_S} s: {sum(early)} of {len(early)} clips")
    print(alarms_an_hour(results))


def episodes(record: Record) -> list[tuple[float, float]]:
    """Of fibrillation or flutter."""
    found: list[tuple[float, float]] = []
    for start_s, end_s, name in record.rhythms():
        if name in FIBRILLATION:
            found.append((found.pop()[0] if found and found[-1][1] == start_s else start_s, end_s))
    return [(start_s, end_s) for start_s, end_s in found if end_s - start_s >= SHORTEST_EPISODE_S]


def report_fibrillation(results: Results) -> None:
    as_fibrillation, as_either, rates_bpm = [], [], []
    for record, found in results:
        for start_s, end_s in episodes(record):
            as_fibrillation.append(found.is_active([VF], start_s, start_s + WITHIN_S))
            as_either.append(found.is_active([VF, VT], start_s, start_s + WITHIN_S))
            rates_bpm += found.values["heart_rate"][int(start_s) + 1 : int(end_s) + 1].tolist()
    ordinary = np.mean([ORDINARY_BPM[0] <= rate <= ORDINARY_BPM[1] for rate in rates_bpm])
    print(
        f"Of {len(as_either)} episodes, {sum(as_either)} had a ventricular alarm within {WITHIN_S} s and "
        f"{sum(as_fibrillation)} had {VF}. An ordinary rate showed for {ordinary:.1%} of {len(rates_bpm)} s"
    )
    print(alarms_an_hour(results))


def report_tachycardia(results: Results) -> None:
    answered = [
        found.is_active([VT, VF], start_s, start_s + WITHIN_S)
        for record, found in results
        for start_s, end_s, name in record.rhythms()
        if name == "VT" and end_s - start_s >= SHORTEST_EPISODE_S
    ]
    print(f"Of {len(answered)} sustained runs, {sum(answered)} had a ventricular alarm within {WITHIN_S} s")


def report_arrhythmia(results: Results) -> None:
    false = [r.name for r, found in results if found.is_active([VF], 0, np.inf) and not episodes(r)]
    print(f"MIT-BIH records with a fibrillation alarm and no fibrillation: {false}")
    print(alarms_an_hour(results))


def run(records: Iterable[Record], leads: int = 2) -> Results:
    return [(record, monitor_record(record, leads)) for record in records]


if __name__ == "__main__":
    data = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA
    if not (data / "heart_alarms").is_dir():
        sys.exit(f"{data} has no heart_alarms folder. Give the folder that holds it, fibrillation and ecg.")
    report_challenge(run(challenge(data)))
    for leads in (2, 1):
        print(f"With {leads} of the two leads:")
        report_fibrillation(malignant := run(long_records("fibrillation", data), leads))
        report_arrhythmia(arrhythmias := run(long_records("ecg", data), leads))
        report_tachycardia(malignant + arrhythmias)
    fibrillating = [record for record in long_records("fibrillation", data) if episodes(record)]
    for name, alter in OTHER_DEVICES.items():
        print(f"One lead, {name}:")
        report_fibrillation([(record, monitor_record(record, 1, alter=alter)) for record in fibrillating])
