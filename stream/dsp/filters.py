"""Causal filtering and resampling. Written here because importing scipy.signal doubles start-up time."""

import math
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..model.frame import Signal
from .kernels import REORDER_SUMS, kernel


def butterworth(order: int, cutoff_hz: float, rate_hz: float, passes: Literal["low", "high"]) -> Floats:
    """Second-order sections of a Butterworth filter of even order, laid out as in scipy."""
    angle = 2 * math.pi * cutoff_hz / rate_hz
    cos = math.cos(angle)
    edge, middle = ((1 - cos) / 2, 1 - cos) if passes == "low" else ((1 + cos) / 2, -1 - cos)
    sections = []
    for index in range(order // 2):
        damping = math.sin(angle) * math.sin(math.pi * (2 * index + 1) / (2 * order))
        sections.append(np.array([edge, middle, edge, 1 + damping, -2 * cos, 1 - damping]) / (1 + damping))
    return np.array(sections)


def mains_notches(rate_hz: float, width_hz: float = 8.0) -> Floats:
    """Second-order sections that remove 50 and 60 Hz, as far as the rate holds them."""
    gain = 1 / (1 + math.tan(math.pi * width_hz / rate_hz))
    middles = [-2 * gain * math.cos(2 * math.pi * hz / rate_hz) for hz in (50, 60) if rate_hz > 2.1 * hz]
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1] for middle in middles]).reshape(-1, 6)


@kernel("(f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def _run_sections(sections: Floats, data: Floats, state: Floats) -> Floats:
    out = data.copy()
    for channel in range(out.shape[0]):
        # Sample by sample, so that the processor can work on several sections at once.
        for i in range(out.shape[1]):
            x = out[channel, i]
            for index in range(len(sections)):
                b0, b1, b2 = sections[index, 0], sections[index, 1], sections[index, 2]
                a1, a2 = sections[index, 4], sections[index, 5]
                z1, z2 = state[channel, index, 0], state[channel, index, 1]
                if not math.isfinite(z1):  # start as if the signal had always had this value
                    steady = x * (b0 + b1 + b2) / (1 + a1 + a2)
                    z1, z2 = steady - b0 * x, b2 * x - a2 * steady
                y = b0 * x + z1
                state[channel, index, 0], state[channel, index, 1] = b1 * x - a1 * y + z2, b2 * x - a2 * y
                x = y
            out[channel, i] = x
    return out


class SectionFilter:
    """A running IIR filter. Each channel starts settled on its first sample, and again after a NaN."""

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = np.ascontiguousarray(sections)
        self._state = np.full((channels, len(sections), 2), np.nan)

    def __call__(self, data: Floats) -> Floats:
        return _run_sections(self._sections, np.ascontiguousarray(data), self._state)


@kernel("(f8[:, ::1], f8, f8, i8, f8[::1], f8)", fastmath=REORDER_SUMS)
def _interpolate(data: Floats, first: float, step: float, count: int, table: Floats, reach: float) -> Floats:
    """Weighted means around the sample positions first + k step. `table` spans distances 0 to `reach`."""
    out = np.empty((data.shape[0], count))
    weights = np.empty(int(2 * reach) + 2)
    scale = (table.size - 2) / reach
    for k in range(count):
        centre = first + k * step
        start = max(0, math.ceil(centre - reach))
        taps = min(data.shape[1] - 1, math.floor(centre + reach)) - start + 1
        total = 0.0
        for i in range(taps):
            place = abs(start + i - centre) * scale
            below = int(place)
            weights[i] = table[below] + (place - below) * (table[below + 1] - table[below])
            total += weights[i]
        for channel in range(data.shape[0]):
            x = data[channel, start : start + taps]
            value = 0.0
            for i in range(taps):
                value += weights[i] * x[i]
            out[channel, k] = value / total
    return out


class Resampler:
    """Low-passes any rate onto a fixed grid of signal time, with the same response whatever the device.

    The filter is a Kaiser-windowed sinc: flat up to 2.25 Hz below `cutoff_hz`, and about 70 dB down from
    2.25 Hz above. Each second out ends DELAY_S before the second in, and depends on it and the one before.
    """

    DELAY_S = 0.5
    _REACH_S = 0.48

    def __init__(self, rate_hz: int, cutoff_hz: float) -> None:
        self._rate_hz = rate_hz
        distance = np.linspace(0, 1, 8193)
        taper = np.i0(6.76 * np.sqrt(1 - distance**2))
        # Lowered to end at zero, so that a sample on the very edge cannot matter.
        self._table = np.append(np.sinc(2 * cutoff_hz * self._REACH_S * distance) * (taper - taper[-1]), 0.0)
        self._previous: Floats | None = None

    def __call__(self, signal: Signal, end_s: int) -> Floats:
        """`rate_hz` samples a channel, from `end_s - 1 - DELAY_S`. The first second is NaN."""
        previous, self._previous = self._previous, signal.data
        if previous is None:
            return np.full((len(signal.data), self._rate_hz), np.nan)
        first = previous.shape[1] + (end_s - 1 - signal.start_s - self.DELAY_S) * signal.rate_hz
        both = np.concatenate((previous, signal.data), axis=1)
        step, reach = signal.rate_hz / self._rate_hz, self._REACH_S * signal.rate_hz
        return _interpolate(both, first, step, self._rate_hz, self._table, reach)


@kernel("(f8[:, ::1], f8, f8, f8, i8)")
def _read_grid(data: Floats, lead_s: float, rate_hz: float, grid_hz: float, count: int) -> Floats:
    """Straight lines between samples. The grid's zero lies `lead_s` after the third sample."""
    out, last = np.empty((len(data), count)), data.shape[1] - 1
    for k in range(count):
        place = min(max(2 + ((k + 1) / grid_hz + lead_s) * rate_hz, 0.0), last)
        below = min(int(place), last - 1)
        share = place - below
        for channel in range(len(data)):
            out[channel, k] = data[channel, below] * (1 - share) + data[channel, below + 1] * share
    return out


class GridSampler:
    """Reads a signal that is already low-passed on a fixed grid of signal time, one sample period late."""

    def __init__(self, channels: int, rate_hz: float, grid_hz: int) -> None:
        self.delay_s = 1 / rate_hz  # so that the grid never reaches past the newest sample
        self._grid_hz = grid_hz
        self._tail = np.zeros((channels, 2))
        self._next_s = 0.0

    def __call__(self, data: Floats, first_s: float, rate_hz: float, start_s: float, end_s: float) -> Floats:
        """The points after `start_s` up to `end_s`, given that time's samples, which begin at `first_s`."""
        first_s = first_s if data.shape[1] else self._next_s
        both = np.concatenate((self._tail, data), axis=1)
        self._tail, self._next_s = both[:, -2:], first_s + data.shape[1] / rate_hz
        lead_s, count = float(start_s - self.delay_s - first_s), round((end_s - start_s) * self._grid_hz)
        return _read_grid(np.ascontiguousarray(both), lead_s, float(rate_hz), float(self._grid_hz), count)
