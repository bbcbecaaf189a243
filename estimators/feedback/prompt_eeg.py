"""Preparing one short step of EEG with causal filters, and finding artefact in that same step."""

from typing import NamedTuple

import numpy as np

from ...stream import Quality, Signal
from ...stream.arrays import Bools, Floats
from ...stream.dsp.filters import GridSampler, SectionFilter, butterworth, mains_notches
from ...stream.dsp.kernels import REORDER_SUMS, kernel

GRID_HZ = 100
SETTLE_S = 0.5  # for the filters, after a start or a fault of the input
_HIGH_PASS_HZ = 0.5
_LOW_PASS_HZ = 40.0
_MUSCLE_HZ = 30.0
_GOOD = Quality.GOOD  # looking it up for each channel would be a tenth of the work


@kernel("(f8[:, ::1], f8[:, ::1], f8, f8)", fastmath=REORDER_SUMS)
def _exceeds(wave: Floats, fast: Floats, peak_uv: float, rms_uv: float) -> Bools:
    """For each channel: whether `wave` passes the peak, or `fast` the RMS."""
    out = np.zeros(len(wave), np.bool_)
    for channel in range(len(wave)):
        energy, is_large = 0.0, False
        for i in range(wave.shape[1]):
            energy += fast[channel, i] ** 2
            is_large |= abs(wave[channel, i]) > peak_uv
        out[channel] = is_large or energy > wave.shape[1] * rms_uv**2
    return out


class PromptStep(NamedTuple):
    wide: Floats  # high-passed only, at the device's rate
    on_grid: Floats  # also without mains and below 40 Hz, at GRID_HZ


class PromptEeg:
    """Filters each step, and remembers for each channel when it was last unusable, and why."""

    def __init__(self, channels: int, rate_hz: float, artefact_uv: float, muscle_uv: float) -> None:
        self._artefact_uv, self._muscle_uv = float(artefact_uv), float(muscle_uv)
        self._high_pass = SectionFilter(butterworth(2, _HIGH_PASS_HZ, rate_hz, "high"), channels)
        self._smooth = SectionFilter(
            np.vstack([mains_notches(rate_hz), butterworth(4, _LOW_PASS_HZ, rate_hz, "low")]), channels
        )
        self._muscle = SectionFilter(butterworth(4, _MUSCLE_HZ, rate_hz, "high"), channels)
        self._grid = GridSampler(channels, rate_hz, GRID_HZ)
        self._clean_since_s = np.full(channels, np.nan)
        self._faults = [Quality.WARMING_UP] * channels

    def update(self, eeg: Signal, start_s: float, end_s: float) -> PromptStep:
        self._clean_since_s[np.isnan(self._clean_since_s)] = start_s + SETTLE_S
        wide = self._high_pass(eeg.data)
        smooth = self._smooth(wide)
        self._judge(eeg, smooth, end_s)
        return PromptStep(wide, self._grid(smooth, eeg.start_s, eeg.rate_hz, start_s, end_s))

    def clean(self, from_s: float) -> Bools:
        """The channels that have had no fault since then."""
        return self._clean_since_s <= from_s + 1e-6

    def quality(self, from_s: float, rows: list[int]) -> list[Quality]:
        clean = self.clean(from_s).tolist()
        return [_GOOD if clean[row] else self._faults[row] for row in rows]

    def _judge(self, eeg: Signal, smooth: Floats, end_s: float) -> None:
        exceeds = _exceeds(smooth, self._muscle(smooth), self._artefact_uv, self._muscle_uv).tolist()
        faults = {row: Quality.ARTEFACT for row, is_over in enumerate(exceeds) if is_over}
        faults |= {row: quality for row, quality in enumerate(eeg.quality) if quality is not _GOOD}
        for row, fault in faults.items():
            until_s = end_s + (0 if fault is Quality.ARTEFACT else SETTLE_S)
            if until_s > self._clean_since_s[row]:
                self._clean_since_s[row], self._faults[row] = until_s, fault
