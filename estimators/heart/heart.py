"""Beats and heart rate, from the best source that there is."""

import math
from collections import deque
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...stream.alarm import AlarmRule
from ...stream.beats import Beats
from ...stream.estimator import Estimator, Output, Result
from ...stream.frame import Frame
from ...stream.inputs import Input
from ...stream.kinds import Kind
from ...stream.measurement import Measure
from ...stream.quality import Quality
from ...stream.settings import Settings
from .rhythm import Rhythm
from .sources import DeviceSource, Source, WaveformSource

MIN_PULSE_RATE_HZ = 25.0
RETURN_AFTER_S = 5  # a preferred source must have worked this long before it is taken back
NO_BEATS_S = 4.0
RATE_WINDOW_S = 8.0

RATE = Measure("heart_rate", "Heart rate", "bpm", 30, 160, decimals=0, headline=True, trend="Heart rate")
PAUSE = Measure("heart_pause", "Time without a beat", "s", 0, 5, decimals=1)


class Heart(Estimator[Settings]):
    """Shares `Beats` every second. From a pressure, a beat's time is that of the steepest upstroke."""

    uses = (Kind.ECG, Kind.BEAT, Kind.ABP, Kind.ICP)
    view = "Heart"
    measures = (RATE, PAUSE)
    warmup_s = 8
    alarms: ClassVar[Mapping[str, AlarmRule]] = {
        "heart_rate_high": AlarmRule(measurement=RATE.name, above=130, delay_s=5, hysteresis=5, grace_s=3),
        "heart_rate_low": AlarmRule(measurement=RATE.name, below=45, delay_s=5, hysteresis=3, grace_s=3),
        "asystole": AlarmRule(
            measurement=PAUSE.name, above=NO_BEATS_S, priority="high", message="No heartbeat"
        ),
    }

    def unsuited(self, inputs: Mapping[Kind, Input]) -> str | None:
        pressures = [inputs[kind] for kind in (Kind.ABP, Kind.ICP) if kind in inputs]
        if (
            Kind.ECG in inputs
            or Kind.BEAT in inputs
            or any(p.rate_hz >= MIN_PULSE_RATE_HZ for p in pressures)
        ):
            return None
        return "no ECG, and the pressure is sampled too slowly for pulses" if pressures else "no ECG"

    def reset(self) -> None:
        self._sources: dict[tuple[int, int], Source] = {}  # sorted keys give the order of preference
        self._source: Source | None = None
        self._rhythm = Rhythm()
        self._intervals: deque[tuple[float, float]] = deque(maxlen=48)  # end and length
        self._last_s = self._settled_s = self._since_s = -math.inf

    def update(self, frame: Frame) -> list[Output]:
        self._find_sources(frame)
        for source in self._sources.values():
            source.update(frame)
        source = self._choose(frame.end_s)
        beats = self._new_beats(source)
        frame.share(beats)
        return [
            beats,
            RATE.at(frame.end_s, self._rate_bpm(source), source.quality, note=source.note),
            PAUSE.at(frame.end_s, source.pause_s, source.quality, note=source.note),
        ]

    def finish(self) -> list[Result]:
        if self._source is None:
            return []
        self._source.finish()
        return [self._new_beats(self._source)]

    def _find_sources(self, frame: Frame) -> None:
        for rank, kind in enumerate(map(Kind, self.uses)):
            if (rank, 0) in self._sources:
                continue
            if kind in frame.markers:
                self._sources[rank, 0] = DeviceSource(kind, "from the device's beats", frame.end_s - 1)
            elif (signal := frame.signals.get(kind)) and signal.nominal_rate_hz >= MIN_PULSE_RATE_HZ:
                for row, label in enumerate(signal.labels):
                    lead = f"from lead {label}" if row else ""
                    note = lead if kind is Kind.ECG else f"from {kind.upper()} pulses"
                    self._sources[rank, row] = WaveformSource(kind, row, note, frame.end_s - 1)

    def _choose(self, end_s: int) -> Source:
        ranked = [self._sources[key] for key in sorted(self._sources)]
        if not ranked:  # a device that has yet to send its first beat
            waiting = DeviceSource(Kind.BEAT, "", end_s)
            waiting.quality = Quality.MISSING
            return waiting
        current = self._source or ranked[0]
        if current.beating_s:
            chosen = next(s for s in ranked if s is current or s.beating_s >= RETURN_AFTER_S)
        elif self._source is None or current.quality is not Quality.WARMING_UP:
            beating, usable = (s for s in ranked if s.beating_s), (s for s in ranked if s.quality.usable)
            chosen = next(beating, None) or next(usable, current)
        else:
            chosen = current
        if chosen is not self._source:
            self._source, self._since_s = chosen, self._settled_s
        return chosen

    def _new_beats(self, source: Source) -> Beats:
        # Two sources time one beat differently, so after a change the last beat must not be given again.
        changed = self._last_s < self._since_s
        after_s = max(self._since_s, self._last_s + 0.35) if changed else self._last_s
        new = [beat for beat in source.beats if beat.time_s > after_s]
        intervals_s, normal = [], []
        for beat in new:
            unbroken = self._last_s >= max(self._since_s, source.unbroken_since_s)
            intervals_s.append(beat.time_s - self._last_s if unbroken else math.nan)
            normal.append(self._rhythm.is_normal(intervals_s[-1], beat.likeness))
            if unbroken:
                self._intervals.append((beat.time_s, intervals_s[-1]))
            self._last_s = beat.time_s
        self._settled_s = max(self._settled_s, source.settled_s)
        times_s = np.array([beat.time_s for beat in new])
        return Beats(
            times_s,
            np.array(intervals_s),
            np.array(normal, bool),
            source.kind,
            source.quality,
            self._settled_s,
        )

    def _rate_bpm(self, source: Source) -> float | None:
        if source.pause_s > NO_BEATS_S:
            return 0.0
        recent_s = [length for end_s, length in self._intervals if end_s > source.settled_s - RATE_WINDOW_S]
        return 60 * len(recent_s) / sum(recent_s) if recent_s else None
