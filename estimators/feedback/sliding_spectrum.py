"""The Hann-tapered spectrum of a sliding window, from one new step at a time."""

import math
from functools import lru_cache

import numpy as np

from ...stream.arrays import Floats, Spectrum


@lru_cache(8)
def _waves(count: int, rate_hz: float, window_s: float, bins: int) -> Floats:
    """Samples x the real and imaginary part of each frequency, for a step that begins at time 0."""
    turns = np.arange(count)[:, None] / rate_hz / window_s * np.arange(-1, bins - 1)
    return (np.exp(-2j * math.pi * turns) / rate_hz).view(np.float64)


class SlidingSpectrum:
    """Each step is transformed once, and a window is the sum of its steps, so no rounding builds up.

    The taper is applied afterwards, by mixing each frequency with its two neighbours.
    """

    def __init__(self, channels: int, steps: int, window_s: float, highest_hz: float) -> None:
        self._window_s = window_s
        self._bins = np.arange(-1, math.floor(highest_hz * window_s) + 2)
        self._steps = np.zeros((steps, channels, len(self._bins)), np.complex128)
        self._place = 0

    def update(self, samples: Floats, first_s: float, rate_hz: float, end_s: float) -> Spectrum:
        """Channels x multiples of 1 / `window_s` from 0 Hz. Their squared sizes add up to the variance."""
        waves = _waves(samples.shape[1], rate_hz, self._window_s, len(self._bins))
        shift = np.exp(-2j * math.pi * (first_s % self._window_s) / self._window_s * self._bins)
        np.multiply((samples @ waves).view(np.complex128), shift, self._steps[self._place])
        self._place = (self._place + 1) % len(self._steps)
        whole = self._steps.sum(axis=0)
        turn = np.exp(-2j * math.pi * (end_s % self._window_s) / self._window_s)
        tapered = whole[:, 1:-1] - (turn * whole[:, :-2] + turn.conjugate() * whole[:, 2:]) / 2
        return tapered * (math.sqrt(4 / 3) / self._window_s)
