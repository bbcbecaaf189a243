"""Telling normal intervals from those around ectopic and missed beats."""

import math
from collections import deque
from statistics import median

TOLERANCE = 0.2


class Rhythm:
    def __init__(self) -> None:
        self._recent_s: deque[float] = deque(maxlen=9)
        self._was_ectopic = False

    def is_normal(self, interval_s: float, likeness: float) -> bool:
        if math.isnan(interval_s):
            return False
        self._recent_s.append(interval_s)
        ratio = interval_s / median(self._recent_s)
        after_ectopic, self._was_ectopic = self._was_ectopic, ratio < 1 - TOLERANCE
        return not (after_ectopic or self._was_ectopic or ratio > 1.5)
