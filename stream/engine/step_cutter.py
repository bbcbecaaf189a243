"""Cutting chunks of any size into steps of signal time that are shorter than a second."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..dsp.kernels import kernel
from ..model.frame import Signal
from ..model.inputs import Input
from ..model.kinds import Kind
from ..model.quality import Quality
from ..time.sample_clock import MAX_RATE_ERROR
from .hole_bridge import GAP_SAMPLES, HoleBridge
from .second_cutter import EPSILON_S

FLAT_AFTER_S = {Kind.EEG: 0.15}  # other signals may rightly rest on one value between beats
OTHERS_FLAT_AFTER_S = 2.0
_FLAT, _MISSING = 1, 2


@kernel("(f8[:, ::1], f8[::1], f8[::1], f8, f8)")
def _find_faults(data: Floats, level: Floats, level_since_s: Floats, end_s: float, flat_s: float) -> Ints:
    """For each channel 0, _FLAT or _MISSING. It updates each one's last value, and when that last changed."""
    faults = np.zeros(len(data), np.int64)
    for channel in range(len(data)):
        is_whole = True
        for value in data[channel]:
            is_whole &= math.isfinite(value)
            if value != level[channel]:
                level[channel], level_since_s[channel] = value, end_s
        if not is_whole:
            faults[channel] = _MISSING
        elif end_s - level_since_s[channel] >= flat_s:
            faults[channel] = _FLAT
    return faults


class StepCutter:
    """Gives each step as soon as its last sample is in. One with a gap in it is missing as a whole.

    A step is too short to judge artefacts by, so its quality says only what is missing, flat or has no unit.
    """

    def __init__(self, source: Input, first_step: int, per_s: int) -> None:
        self.source = source
        self._step, self._per_s = first_step, per_s
        self._period_s = 1 / source.rate_hz
        self._times_s, self._data = np.empty(0), np.empty((len(source.rows), 0))  # not yet given
        self._newest_s = -math.inf
        self._bridge = HoleBridge(source.kind, source.rate_hz)
        self._last_given_s: float | None = None  # None unless the step before was whole
        self._level, self._level_since_s = np.full(len(source.rows), np.nan), np.zeros(len(source.rows))
        self._flat_after_s = FLAT_AFTER_S.get(source.kind, OTHERS_FLAT_AFTER_S)
        self._usual = tuple(
            Quality.GOOD if scale or source.kind is Kind.ECG else Quality.UNKNOWN_UNIT
            for scale in source.scales
        )

    def push(self, times_s: Floats, data: Floats) -> list[Signal]:
        """Samples that come too late for their step are dropped; it has been reported as missing."""
        slack_s = EPSILON_S if self._last_given_s is None else self._period_s / 2
        earliest_s = max(self._step / self._per_s - slack_s, self._newest_s)
        first = int(times_s.searchsorted(earliest_s, "right"))
        if first == len(times_s):
            return []
        self._newest_s = float(times_s[-1])
        times_s, data, _ = self._bridge.push(times_s[first:], self.source.convert(data[:, first:]))
        if not len(times_s):
            return []
        times_s, data = np.concatenate((self._times_s, times_s)), np.concatenate((self._data, data), axis=1)
        signals, start = [], 0
        # A sample from this time on is the last of the open step, or beyond it.
        while times_s[-1] >= (closing_s := (self._step + 1) / self._per_s - self._period_s - EPSILON_S):
            stop = int(times_s.searchsorted(closing_s))
            stop = max(start, stop + bool(times_s[stop] < closing_s + self._period_s))
            signals.append(self._close(times_s[start:stop], data[:, start:stop]))
            start = stop
        self._times_s, self._data = times_s[start:], data[:, start:]
        return signals

    def close_until(self, step: int) -> list[Signal]:
        """Give up waiting for the steps before `step`."""
        self._times_s, self._data = self._times_s[:0], self._data[:, :0]
        self._bridge = HoleBridge(self.source.kind, self.source.rate_hz)
        return [self._missing() for _ in range(step - self._step)]

    def _close(self, times_s: Floats, data: Floats) -> Signal:
        source, count = self.source, len(times_s)
        start_s, end_s = self._step / self._per_s, (self._step + 1) / self._per_s
        before_s = (
            start_s - 0.5 * self._period_s + EPSILON_S if self._last_given_s is None else self._last_given_s
        )
        edges_s = np.concatenate(([before_s], times_s, [end_s]))
        if (edges_s[1:] - edges_s[:-1]).max() > GAP_SAMPLES * self._period_s:
            return self._missing()
        span_s = float(times_s[-1] - times_s[0]) if count else 0.0
        on_rate = abs(span_s - max(count - 1, 0) * self._period_s) < EPSILON_S
        rate_hz = source.rate_hz if on_rate else (count - 1) / span_s
        if abs(source.rate_hz / rate_hz - 1) > 1.01 * MAX_RATE_ERROR:  # either rate may be the wrong one
            return self._missing()
        self._step += 1
        self._last_given_s = float(edges_s[-2])
        data = np.ascontiguousarray(data)
        first_s = round(float(edges_s[1]), 6)  # so that rounding in timestamps cannot change a result
        return Signal(
            source.kind, source.labels, first_s, rate_hz, source.rate_hz, data, self._judge(data, end_s)
        )

    def _judge(self, data: Floats, end_s: float) -> tuple[Quality, ...]:
        faults = _find_faults(data, self._level, self._level_since_s, end_s, self._flat_after_s - EPSILON_S)
        if not any(found := faults.tolist()):
            return self._usual
        return tuple(
            Quality.MISSING if fault == _MISSING else Quality.FLAT if fault and usual.usable else usual
            for fault, usual in zip(found, self._usual, strict=True)
        )

    def _missing(self) -> Signal:
        source, start_s = self.source, self._step / self._per_s
        self._step += 1
        self._last_given_s = None
        self._level = np.full(len(source.rows), np.nan)
        data = np.full((len(source.rows), max(1, round(source.rate_hz / self._per_s))), np.nan)
        quality = (Quality.MISSING,) * len(source.rows)
        return Signal(
            source.kind, source.labels, start_s, source.rate_hz, source.rate_hz, data, quality, True
        )
