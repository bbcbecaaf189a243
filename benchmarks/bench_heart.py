"""R peaks beside sleepecg."""

import numpy as np
import sleepecg
from harness import Result, speed_up

from neurowatch.estimators import r_peaks
from neurowatch.simulators import Patient
from neurowatch.stream import Kind


def run() -> list[Result]:
    patient = Patient("rest", 0, 60)
    index, stream = next((i, s) for i, s in enumerate(patient.streams) if s.channels[0].kind is Kind.ECG)
    minute = np.concatenate([second.chunks[index].data[0] for second in patient.seconds()])
    beats = (r_peaks(minute, stream.rate_hz) * stream.rate_hz).astype(int)
    whole_beats = minute[beats[1] - 200 : beats[-1] - 200]  # so that it can be repeated without a seam
    rate_hz = 360
    positions = np.arange(30 * 60 * rate_hz) * stream.rate_hz / rate_hz
    ecg = np.interp(positions % len(whole_beats), np.arange(len(whole_beats)), whole_beats)

    ours, theirs = r_peaks(ecg, rate_hz), sleepecg.detect_heartbeats(ecg, rate_hz) / rate_hz
    assert abs(len(ours) - len(theirs)) <= 1 and np.abs(ours[:2000] - theirs[:2000]).max() < 0.02
    return [
        speed_up(
            "R peaks, 30 minutes at 360 Hz",
            "sleepecg",
            lambda: r_peaks(ecg, rate_hz),
            lambda: sleepecg.detect_heartbeats(ecg, rate_hz),
            target=1,
        )
    ]
