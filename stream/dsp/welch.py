"""Welch's spectral estimate, which is the mean of `segment_density` over overlapping segments."""

from functools import cache

import numpy as np

from ..arrays import Floats


@cache
def _hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1]


def segment_density(segments: Floats, rate_hz: float, padded: int | None = None) -> Floats:
    """The one-sided power density of each Hann-tapered row, zero-padded to `padded` samples if given."""
    taper = _hann(segments.shape[-1])
    spectrum = np.fft.rfft(segments * taper, padded)
    return (spectrum.real**2 + spectrum.imag**2) * (2 / (rate_hz * (taper @ taper)))
