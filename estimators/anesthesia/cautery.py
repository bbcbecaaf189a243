"""Telling electrocautery from muscle activity, which shares its band but means that the patient is light."""

import math
from collections import deque
from statistics import median

import numpy as np

from ...stream.arrays import Floats
from ..eeg.band import RATE_HZ

# All are the RMS above 30 Hz.
ALWAYS_UV = 40.0
NEVER_UV = 8.0
MUSCLE_UV = 18.0  # a sudden rise to less than this is accepted once it has lasted
JUMP = 4.0

_TAPS = np.kaiser(21, 5.0) * np.sinc(0.4 * np.arange(-10, 11)) * 0.4 * (-1.0) ** np.arange(21)


class CauteryGuard:
    """Cautery is fast activity that is very strong, or jumps far above the level of the last 30 s."""

    def __init__(self) -> None:
        self._levels: deque[float] = deque(maxlen=30)

    def rejects(self, second: Floats) -> bool:
        fast = np.convolve(second, _TAPS, "valid")
        level = math.sqrt(fast @ fast / (RATE_HZ - len(_TAPS) + 1))
        limit = min(max(JUMP * median(self._levels), NEVER_UV), ALWAYS_UV) if self._levels else ALWAYS_UV
        if level <= max(limit, MUSCLE_UV):
            self._levels.append(level)
        return level > limit
