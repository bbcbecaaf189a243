"""What the prompt beat detector sees, 100 times a second: the recent ECG, scaled to its usual beat."""

import math
from collections import deque
from statistics import median

import numpy as np

from ...stream.arrays import Floats
from ...stream.dsp.filters import GridSampler, SectionFilter, butterworth, mains_notches
from ...stream.dsp.kernels import kernel

STEP_S = 0.01
GRID_HZ = 200
FILTER_DELAY_S = 0.006  # of an R wave's peak
LEARNING_S = 2  # whole seconds, from which the size of a beat is first taken
_PER_STEP = round(STEP_S * GRID_HZ)
_SHAPE = np.array([*range(24), *range(24, 40, 2), *range(40, 100, 5)])  # how many samples ago
_SPANS = np.array([0, 6, 12, 24, 40, 60, 90, 140, 200])  # the sharpest point of each is seen too
_HISTORY = _SPANS[-1]
_FALL = 0.9  # a second, at most, so that a pause does not scale P waves and noise up to beats
_PROMINENCE = 6.2  # a second's sharpest point over its median: about 4.5 for noise, and 10 to 100 for ECG
FEATURES = len(_SHAPE) + len(_SPANS) + 1


@kernel("(f8[:, ::1], i8, f8, f8, f8)")
def _describe(
    both: Floats, steps: int, height: float, sharpness: float, noise: float
) -> tuple[Floats, Floats]:
    """`both` is the wave and its sharp part's size: _HISTORY samples, and then those of the steps."""
    features, waves = np.empty((steps, FEATURES)), np.empty((steps, _HISTORY))
    for step in range(steps):
        end, level = _HISTORY + (step + 1) * _PER_STEP - 1, 0.0
        for ago in range(_HISTORY):
            waves[step, ago] = both[0, end - ago]
        for ago in range(20, 28):
            level += waves[step, ago] / 8
        for i in range(len(_SHAPE)):
            features[step, i] = math.asinh(3 * (waves[step, _SHAPE[i]] - level) / height)
        for i in range(len(_SPANS) - 1):
            peak = 0.0
            for ago in range(_SPANS[i], _SPANS[i + 1]):
                peak = max(peak, both[1, end - ago])
            features[step, len(_SHAPE) + i] = math.log(peak / sharpness + 0.03) + 1.5
        features[step, -2] = math.log(noise / sharpness + 0.01) + 2.5
        features[step, -1] = math.log(height / sharpness) - 1
    return features, waves


class PromptFeatures:
    """Takes one unbroken ECG lead in pieces that do not cross a whole second since its start."""

    def __init__(self, rate_hz: float) -> None:
        low, high = butterworth(2, 40, rate_hz, "low"), butterworth(2, 0.7, rate_hz, "high")
        self._smooth = SectionFilter(np.vstack((mains_notches(rate_hz), low, high)), 1)
        self._grid = GridSampler(1, rate_hz, GRID_HZ)
        self._sharp = SectionFilter(butterworth(2, 9, GRID_HZ, "high"), 1)
        self.delay_s = self._grid.delay_s + FILTER_DELAY_S
        self._recent = np.zeros((2, _HISTORY))  # the wave and its sharp part's size
        self._in_second = 0
        self._seconds: deque[tuple[float, float, float]] = deque(maxlen=8)
        self._height = self._sharpness = self._noise = 0.0

    @property
    def has_complexes(self) -> bool:
        return self._sharpness > _PROMINENCE * self._noise

    def update(
        self, ecg: Floats, first_s: float, rate_hz: float, start_s: float, end_s: float
    ) -> tuple[Floats, Floats]:
        """For each step its FEATURES and the wave before its end, newest first. None while learning."""
        wave = self._grid(self._smooth(ecg[None]), first_s, rate_hz, start_s, end_s)
        both = np.concatenate((self._recent, np.concatenate((wave, np.abs(self._sharp(wave))))), axis=1)
        self._recent = both[:, -_HISTORY:]
        is_ready = len(self._seconds) >= LEARNING_S and self._sharpness > 0
        steps = wave.shape[1] // _PER_STEP if is_ready else 0
        features, waves = _describe(
            np.ascontiguousarray(both), steps, self._height, self._sharpness, self._noise
        )
        self._in_second += wave.shape[1]
        if self._in_second >= GRID_HZ:
            self._learn_second()
        return features, waves

    def _learn_second(self) -> None:
        wave, sharp = self._recent
        self._in_second = 0
        self._seconds.append((float(np.ptp(wave)), float(sharp.max()), float(np.median(sharp))))
        # Above the median, since a slow heart leaves some seconds without a beat.
        height, sharpness, noise = zip(*self._seconds, strict=True)
        rank = len(height) * 5 // 8
        self._height = max(sorted(height)[rank], _FALL * self._height)
        self._sharpness = max(sorted(sharpness)[rank], _FALL * self._sharpness)
        self._noise = median(noise[-3:])
