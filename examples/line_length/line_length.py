"""Line length, a cheap measure of how busy the EEG is."""

import numpy as np

from neurowatch.stream import AlarmRule, Estimator, Frame, Kind, Measure, Measurement

LENGTH = Measure("line_length", "Line length", "uV/s", 0, 3000, 0, per_channel=True, trend="Line length")


class LineLength(Estimator):
    needs = (Kind.EEG,)
    measures = (LENGTH,)
    alarms = {"eeg_busy": AlarmRule(measurement="line_length", above=2500, delay_s=10, priority="low")}

    def update(self, frame: Frame) -> list[Measurement]:
        eeg = frame.signals[Kind.EEG]
        return [
            LENGTH.at(frame.end_s, np.abs(np.diff(x)).sum() if quality.usable else None, quality, label)
            for x, quality, label in zip(eeg.data, eeg.quality, eeg.labels, strict=True)
        ]
