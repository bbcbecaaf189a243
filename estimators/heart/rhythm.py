"""Flagging ectopic and missed beats, so that variability is measured on normal intervals only."""

import math
from collections import deque
from statistics import median

import numpy as np

from ...stream.arrays import Floats
from .waves import SHAPE_POINTS

ECTOPIC, MISSED = "ectopic", "missed"
EARLY_BY = (0.15, 0.3)  # of the expected interval; the limit widens with the patient's own variability
LATE_RATIO = 1.55
NEW_RATE_AFTER = 5  # this many like intervals in a row are a change of rate
ALIKE = 0.8


class Rhythm:
    """Judges each beat as it comes, by its timing and, where it has one, its shape."""

    def __init__(self) -> None:
        self._all_s: deque[float] = deque(maxlen=9)
        self._normal_s: deque[float] = deque(maxlen=9)
        self._changes: deque[float] = deque([0.05] * 3, maxlen=15)  # between successive normal intervals
        self._shapes = np.zeros((16, SHAPE_POINTS))  # of the beats that were not early
        self._shape_count = 0
        self._since_normal = 0
        self._after_ectopic = False

    def judge(self, interval_s: float, shape: Floats | None) -> tuple[str, bool]:
        """The flag, if any, of the beat that ends this interval, and whether the interval is normal."""
        if math.isnan(interval_s):
            self._after_ectopic = False
            return "", False
        ratio = interval_s / self._expected_s(interval_s)
        is_early = ratio < 1 - min(max(4 * median(self._changes), EARLY_BY[0]), EARLY_BY[1])
        is_ectopic = is_early or (shape is not None and self._is_odd(shape))
        after_ectopic, self._after_ectopic = self._after_ectopic, is_ectopic
        is_late = ratio > (2.0 if after_ectopic else LATE_RATIO)
        is_normal = not (is_ectopic or after_ectopic or is_late)
        self._since_normal = 0 if is_normal else self._since_normal + 1
        if is_normal:
            if self._normal_s:
                self._changes.append(abs(interval_s / self._normal_s[-1] - 1))
            self._normal_s.append(interval_s)
        return ECTOPIC if is_ectopic else MISSED if is_late else "", is_normal

    def _expected_s(self, interval_s: float) -> float:
        self._all_s.append(interval_s)
        if self._since_normal >= NEW_RATE_AFTER - 1:
            run_s = list(self._all_s)[-NEW_RATE_AFTER:]
            if max(run_s) < 1.25 * min(run_s):
                self._normal_s.clear()
            elif self._since_normal > len(self._all_s):  # such as bigeminy, whose pairs keep the sinus rate
                return (sum(self._all_s) - interval_s) / (len(self._all_s) - 1)
        if not self._normal_s:
            return median(list(self._all_s)[-NEW_RATE_AFTER:])
        usual_s, latest_s = median(self._normal_s), self._normal_s[-1]
        # Breathing can swing the rate widely but not at once, so whichever is nearer counts.
        return min(max(interval_s, min(usual_s, latest_s)), max(usual_s, latest_s))

    def _is_odd(self, shape: Floats) -> bool:
        known = min(self._shape_count, len(self._shapes))
        alike = np.count_nonzero(self._shapes @ shape > ALIKE)
        self._shapes[self._shape_count % len(self._shapes)] = shape
        self._shape_count += 1
        return known >= 4 and bool(alike < known / 4)
