"""Coloured noise that continues from one second to the next."""

import numpy as np
from scipy import signal

from ..stream.arrays import Floats


class ColouredNoise:
    """Independent Gaussian sources of unit variance, shaped by a filter in second-order sections."""

    def __init__(self, sections: Floats, sources: int, rng: np.random.Generator, settle: int = 2000) -> None:
        self._sections = sections
        self._rng = rng
        self._state = np.zeros((len(sections), sources, 2))
        response = np.asarray(signal.sosfilt(sections, signal.unit_impulse(4 * settle)))
        self._gain = 1 / np.sqrt(np.sum(response**2))
        self.take(settle)

    @classmethod
    def in_band(
        cls, low_hz: float, high_hz: float, rate_hz: float, sources: int, rng: np.random.Generator
    ) -> "ColouredNoise":
        sections = np.asarray(signal.butter(2, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos"))
        return cls(sections, sources, rng)

    def take(self, count: int) -> Floats:
        """The next samples: sources x count."""
        white = self._rng.standard_normal((self._state.shape[1], count))
        shaped, self._state = signal.sosfilt(self._sections, white, zi=self._state)
        return shaped * self._gain
