"""Where beats can come from: a lead or a pressure that we search, or a device that has found them itself."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...stream.arrays import Floats
from ...stream.frame import Frame
from ...stream.kinds import Kind
from ...stream.quality import Quality
from .detector import BeatDetector

SILENT_S = 3.0  # with no beat for this long, a source gives way to one that has beats
DEAD_S = 3  # a noise-free or coarsely quantised signal can be flat for a second or two between beats
JUDGED_BEATS = 8


class Beat(NamedTuple):
    time_s: float
    likeness: float  # correlation with the usual beat
    clarity: float  # 0 to 1: how well it stands out from noise


class Source:
    """What every source knows about itself after a second."""

    def __init__(self, kind: Kind, note: str, start_s: float) -> None:
        self.kind = kind
        self.note = note
        self.beats: deque[Beat] = deque(maxlen=64)
        self.quality = Quality.WARMING_UP
        self.settled_s = start_s
        self.unbroken_since_s = start_s  # no signal has been lost since then
        self.beating_s = 0  # for how long it has been usable and has had beats

    @property
    def pause_s(self) -> float:
        """For how long it has been watched without a beat."""
        last_s = self.beats[-1].time_s if self.beats else -np.inf
        return max(0.0, self.settled_s - max(last_s, self.unbroken_since_s))

    def update(self, frame: Frame) -> None:
        self._take(frame)
        has_beats = bool(self.beats) and self.settled_s - self.beats[-1].time_s < SILENT_S
        self.beating_s = self.beating_s + 1 if has_beats and self.quality.usable else 0

    def finish(self) -> None:
        """No more will come."""

    def _take(self, frame: Frame) -> None:
        raise NotImplementedError


class DeviceSource(Source):
    """Beat markers. Their silence could be the device's as well as the heart's, so it counts as missing."""

    def _take(self, frame: Frame) -> None:
        for time_s in sorted(marker.time_s for marker in frame.markers.get(Kind.BEAT, ())):
            if not self.beats or time_s > self.beats[-1].time_s:
                if self.quality is Quality.MISSING:
                    self.unbroken_since_s = time_s
                self.beats.append(Beat(time_s, 1.0, 1.0))
                self.quality = Quality.GOOD
        self.settled_s = float(frame.end_s)
        if self.pause_s > SILENT_S:
            self.quality = Quality.MISSING


class WaveformSource(Source):
    def __init__(self, kind: Kind, row: int, note: str, start_s: float) -> None:
        super().__init__(kind, note, start_s)
        self._row = row
        self._detector: BeatDetector | None = None
        # The detector counts samples at the nominal rate; these pairs tie its clock to signal time.
        self._clock: deque[tuple[float, float]] = deque(maxlen=9)
        self._bad_s = 0

    def finish(self) -> None:
        if self._detector:
            self._keep(self._detector.flush(), self._detector)
            self._detector = None

    def _take(self, frame: Frame) -> None:
        signal = frame.signals.get(self.kind)
        quality = signal.quality[self._row] if signal else Quality.MISSING
        if quality is Quality.UNKNOWN_UNIT:  # pulses, like R peaks, are found by shape
            quality = Quality.GOOD
        self._bad_s = 0 if quality.usable else self._bad_s + 1
        if signal is None or quality is Quality.MISSING or self._bad_s >= DEAD_S:
            self.finish()
            self.quality, self.settled_s = quality, float(frame.end_s)
            return
        if self._detector is None:
            self._detector = BeatDetector(signal.nominal_rate_hz, self.kind is not Kind.ECG)
            self._clock.clear()
            self.unbroken_since_s = signal.start_s
        detector, samples = self._detector, signal.data[self._row]
        if self._clock:
            self._clock.pop()
        self._clock.append((detector.length_s, signal.start_s))
        found = detector.push(samples)
        self._clock.append((detector.length_s, signal.start_s + len(samples) / signal.rate_hz))
        self._keep(found, detector)
        if not detector.settled_s:
            self.quality = Quality.WARMING_UP if quality.usable else quality
        else:
            self.quality = Quality.MAINS if quality is Quality.MAINS else Quality.GOOD

    def _keep(self, found: Floats, detector: BeatDetector) -> None:
        rows = found.tolist()
        *times_s, self.settled_s = np.interp(
            [*(row[0] for row in rows), detector.settled_s], *zip(*self._clock, strict=True)
        ).tolist()
        self.beats.extend(Beat(time_s, *row[1:]) for time_s, row in zip(times_s, rows, strict=True))
