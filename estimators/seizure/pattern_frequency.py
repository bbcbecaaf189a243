"""The frequency of periodic discharges or of rhythmic delta in a window of each trace, or 0 without."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...stream.arrays import Floats, Spectrum
from ...stream.dsp.kernels import REORDER_SUMS, kernel
from ..common.ranks import ranked
from ..eeg.band import RATE_HZ

LEAST_CYCLES = 6
HIGHEST_HZ = 4.0
DISCHARGE_OVER_BACKGROUND = 2.5  # in amplitude
MOST_JITTER = 0.25  # of the median interval, for three intervals in four
LEAST_DELTA_SHARE = 0.5
LEAST_CORRELATION = 0.32  # of one cycle with the next
_REACH = round(RATE_HZ / HIGHEST_HZ)  # a discharge is the largest wave within this many samples
_PADDING = 2 * RATE_HZ
_ENVELOPE_TAPER = np.hanning(21)


class _Weights(NamedTuple):
    """For each frequency of a padded window."""

    sharp: Floats  # a filter that keeps discharges
    bands: Floats  # sums delta, and all below 15 Hz
    to_covariance: Floats  # frequencies x lags


@cache
def _weights(length: int) -> _Weights:
    hz = np.fft.rfftfreq(length + _PADDING, 1 / RATE_HZ).astype(np.float64)
    bands = np.array([(hz >= 0.6) & (hz <= top_hz) for top_hz in (HIGHEST_HZ, 15)], float).T
    # Weighted by frequency, or the usual 1/f slope would pass for a slow rhythm.
    to_covariance = np.fft.irfft(np.diag(hz / (1 + (hz / 5) ** 8)))[:, : length // LEAST_CYCLES].copy()
    return _Weights(hz**2 / (hz**2 + 4.0**2) / (1 + (hz / 15) ** 6), bands, to_covariance)


def padded_spectra(traces: Floats) -> Spectrum:
    return np.fft.rfft(traces, traces.shape[1] + _PADDING)


@kernel("(f8[:, ::1], f8[::1])", fastmath=REORDER_SUMS)
def _envelopes(sharp: Floats, taper: Floats) -> Floats:
    out = np.empty((len(sharp), sharp.shape[1] - len(taper) + 1))
    for trace in range(len(sharp)):
        for i in range(out.shape[1]):
            energy = 0.0
            for k in range(len(taper)):
                energy += taper[k] * sharp[trace, i + k] ** 2
            out[trace, i] = math.sqrt(energy)
    return out


@kernel("(f8[::1], f8)")
def _discharge_rate(size: Floats, least: float) -> float:
    intervals, count, last = np.empty(len(size)), 0, 0
    for i in range(1, len(size) - 1):
        is_peak = size[i] > least and size[i] > size[i - 1]
        for j in range(max(i - _REACH, 0), min(i + _REACH + 1, len(size)) if is_peak else 0):
            is_peak = is_peak and size[j] <= size[i]
        if is_peak:
            intervals[count] = i - last
            count, last = count + (last > 0), i
    usual, regular, regular_length = ranked(intervals[:count], count // 2), 0, 0.0
    for interval in intervals[:count]:
        if abs(interval - usual) <= MOST_JITTER * usual:
            regular, regular_length = regular + 1, regular_length + interval
    is_periodic = count >= LEAST_CYCLES - 1 and regular >= 0.75 * count and regular_length >= 0.5 * len(size)
    return RATE_HZ * regular / regular_length if is_periodic else 0.0


def periodic_hz(spectra: Spectrum, length: int) -> Floats:
    """Sharp waves that stand out from what lies between them, and come at nearly regular intervals."""
    sharp = np.fft.irfft(spectra * _weights(length).sharp)
    sizes = _envelopes(np.ascontiguousarray(sharp[:, :length]), _ENVELOPE_TAPER)
    ordered, count = np.sort(sizes), sizes.shape[1]
    least = np.maximum(DISCHARGE_OVER_BACKGROUND * ordered[:, count // 4], 0.5 * ordered[:, -count // 20])
    return np.array([_discharge_rate(*trace) for trace in zip(sizes, least.tolist(), strict=True)])


def rhythmic_hz(spectra: Spectrum, length: int) -> Floats:
    """Delta that dominates the trace, and in which each cycle resembles the next."""
    power, weights = spectra.real**2 + spectra.imag**2, _weights(length)
    (delta, whole), covariance = (power @ weights.bands).T, power @ weights.to_covariance
    after_trough = np.where(np.minimum.accumulate(covariance, axis=1) < 0, covariance, 0)
    # A slight tilt prefers one cycle to two.
    lag = (after_trough * np.linspace(1, 0.7, covariance.shape[1])).argmax(axis=1)
    peak = after_trough[np.arange(len(lag)), lag]
    found = (peak > LEAST_CORRELATION * covariance[:, 0]) & (delta > LEAST_DELTA_SHARE * whole)
    return np.where(found & (lag >= RATE_HZ / HIGHEST_HZ), RATE_HZ / np.maximum(lag, 1), 0.0)
