"""Scoring values against those of a baseline block."""

import math

import numpy as np
from river.stats import Var

from ...stream.arrays import Bools, Floats

_EVERY = 4  # steps. Windows overlap, so each series learns in turn, which also spreads the work
_LEAST_SHARE = 1 / 3  # a series that has fewer values than this when the block ends goes on learning


class BaselineBlock:
    """Learns many series for `steps` steps, and is then fixed."""

    def __init__(self, series: int, steps: int) -> None:
        self.is_known: Bools = np.zeros(series, bool)
        self._steps, self._step = steps, 0
        size = math.ceil(steps / _EVERY)
        self._least = max(2, round(_LEAST_SHARE * size))
        self._learning = {index: Var() for index in range(series)}
        self._mean, self._deviation, self._count = (np.full(series, np.nan) for _ in range(3))
        self._seen = np.full((series, max(size, self._least)), np.nan)  # for percentiles

    def learn(self, values: Floats) -> None:
        """NaN is no value."""
        self._step += 1
        if not self._learning:
            return
        numbers = values.tolist()
        for index in range(self._step % _EVERY, len(values), _EVERY):
            if (spread := self._learning.get(index)) is None:
                continue
            count = int(spread.n)
            if self._step > self._steps and count >= self._least:
                self._mean[index], self._deviation[index] = spread.mean.get(), math.sqrt(spread.get())
                self._count[index], self.is_known[index] = count, True
                del self._learning[index]
            elif math.isfinite(numbers[index]):
                self._seen[index, count] = numbers[index]
                spread.update(numbers[index])

    def z_scores(self, values: Floats) -> Floats:
        return (values - self._mean) / np.where(self._deviation > 1e-9, self._deviation, np.nan)

    def percentiles(self, values: Floats) -> Floats:
        below = np.count_nonzero(self._seen < values[:, None], axis=1)
        return np.where(np.isnan(values), np.nan, 100 * below / self._count)
