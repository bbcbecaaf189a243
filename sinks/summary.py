"""Running statistics of each measurement, over the whole recording and in each condition."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

from ..stream.events import Event
from ..stream.measurement import Measurement
from .conditions import Conditions

Key = TypeVar("Key")


class Moments:
    """Welford's running mean and variance of the valid values, and a count of the empty ones."""

    __slots__ = ("_squares", "empty", "highest", "lowest", "mean", "n")

    def __init__(self) -> None:
        self.n = self.empty = 0
        self.mean = self._squares = 0.0
        self.lowest, self.highest = math.inf, -math.inf

    def add(self, value: float | None) -> None:
        if value is None:
            self.empty += 1
            return
        self.n += 1
        step = value - self.mean
        self.mean += step / self.n
        self._squares += step * (value - self.mean)
        if value < self.lowest:
            self.lowest = value
        if value > self.highest:
            self.highest = value

    def absorb(self, other: "Moments") -> None:
        self.empty += other.empty
        if other.n:
            n, step = self.n + other.n, other.mean - self.mean
            self._squares += other._squares + step * step * self.n * other.n / n
            self.mean += step * other.n / n
            self.n = n
            self.lowest, self.highest = min(self.lowest, other.lowest), max(self.highest, other.highest)

    @property
    def sd(self) -> float | None:
        return math.sqrt(self._squares / (self.n - 1)) if self.n > 1 else None

    def cells(self) -> tuple[float | None, ...]:
        """n, n_empty, mean, sd, min, max."""
        values = (self.mean, self.sd, self.lowest, self.highest) if self.n else (None,) * 4
        return self.n, self.empty, *values


class Summary:
    def __init__(self) -> None:
        self.conditions = Conditions()
        self.units: dict[str, str] = {}
        # By condition, name and channel. The empty condition holds the windows that lie in no single one.
        self.parts: dict[tuple[str, str, str], Moments] = {}

    def write(self, events: Iterable[Event]) -> None:
        parts, condition_of = self.parts, self.conditions.of
        for event in events:
            if type(event) is Measurement:
                key = (condition_of(event.name, event.time_s), event.name, event.channel)
                if key not in parts:
                    parts[key] = Moments()
                    self.units[event.name] = event.unit
                parts[key].add(event.value)

    def overall(self) -> dict[tuple[str, str], Moments]:
        """By name and channel."""
        return self._pooled(lambda condition, name, channel: (name, channel))

    def across_channels(self) -> dict[str, Moments]:
        """By name."""
        return self._pooled(lambda condition, name, channel: name)

    def by_condition(self) -> dict[tuple[str, str], Moments]:
        """By condition and name, across channels."""
        pooled = self._pooled(lambda condition, name, channel: (condition, name))
        return {key: moments for key, moments in pooled.items() if key[0]}

    def _pooled(self, group: Callable[[str, str, str], Key]) -> dict[Key, Moments]:
        pooled: dict[Key, Moments] = defaultdict(Moments)
        for key, moments in self.parts.items():
            pooled[group(*key)].absorb(moments)
        return dict(pooled)
