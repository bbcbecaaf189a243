"""The corrected memory utilization rate of a point process (Mijatovic, Stramaglia and Faes).

The paper compares the histories at events with those at as many random times, of which hardly any fall near
the events of a steady heart. Here the time that the train spends near each history is computed in closed
form, which is the limit of infinitely many, so the result does not depend on how much the intervals vary. The
two logarithms of equation 9 are weighted by their spaces' dimensions, l and 1; the authors' toolbox has 2l
and l.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...stream.arrays import Floats, Ints
from ..common.neighbours import arrange, mean_log_waiting, mean_log_waiting_on_line
from ..common.series import as_series, check_counts

ALPHA = 0.05
MIN_SURROGATES = 19  # with fewer, nothing can be significant at ALPHA
# Rounding the times of a regular train spreads its intervals by up to half a tick, in a pattern.
_LEAST_SPREAD_TICKS = 0.6
_TIE = 1e-4  # intervals that differ by less than this share of their mean are the same


@dataclass(frozen=True)
class MemoryUtilization:
    """Rates are in nats a second."""

    cmur: float = math.nan  # `mur` less the median of the surrogates
    mur: float = math.nan
    threshold: float = math.nan  # the surrogates' 95th percentile, less their median
    p: float = math.nan

    @property
    def significant(self) -> bool:
        return self.p <= ALPHA


def memory_utilization_rate(
    times_s: ArrayLike,
    history: int = 3,
    k: int = 25,
    *,
    surrogates: int = 100,
    resolution_s: float | None = None,
    seed: int = 0,
) -> MemoryUtilization:
    """How much the last `history` intervals tell about when an event comes, beyond the time since the last.

    It is zero for any process whose intervals are independent, however regular.

    Args:
        times_s: The times of the events, not their intervals.
        history: The number of past intervals.
        k: The number of nearest neighbours.
        surrogates: How many trains of shuffled intervals it is compared with.
        resolution_s: The tick of the events' clock, by default read from the intervals. They are jittered by
            half of it, since ties wreck the estimate.
        seed: Makes the random draws repeatable.

    Returns:
        `mur`, the corrected `cmur` and its chance `threshold` in nats a second, with `p` and `significant`.
        They are NaN for a train that is regular to within its clock's tick, not all finite or has too few
        events for 2 k histories.

    References:
        Mijatovic, Stramaglia and Faes, A model-free method to quantify memory utilization in neural point
        processes.

    >>> poisson = np.cumsum(np.random.default_rng(1).exponential(size=300))
    >>> memory_utilization_rate(poisson).significant
    False
    """
    check_counts(history=history, k=k, surrogates=surrogates)
    if history < 2:
        raise ValueError("history must be at least 2: memory is what lies before the last event")
    if surrogates < MIN_SURROGATES:
        raise ValueError(f"surrogates must be at least {MIN_SURROGATES}, or nothing can be significant")
    if resolution_s is not None and not 0 < resolution_s < math.inf:
        raise ValueError(f"resolution_s must be positive, got {resolution_s}")
    times_s = as_series(times_s)
    if not np.isfinite(times_s).all():
        return MemoryUtilization()
    intervals_s = np.diff(times_s)
    if (intervals_s < 0).any():
        raise ValueError("times_s must be in order. For intervals, pass their cumulative sum")
    return interval_memory(intervals_s, history, k, surrogates, resolution_s, seed)


def interval_memory(
    intervals_s: Floats, history: int, k: int, surrogates: int, resolution_s: float | None, seed: int = 0
) -> MemoryUtilization:
    """The same from intervals, among which NaN marks a break that no history spans."""
    known, ends = np.isfinite(intervals_s), history_ends(intervals_s, history)
    values_s = intervals_s[known]
    if len(ends) < 2 * k or np.ptp(values_s) <= 2 * _TIE * values_s.mean():
        return MemoryUtilization()
    tick_s = resolution_s or _resolution_s(values_s)
    if values_s.std() < _LEAST_SPREAD_TICKS * tick_s:
        return MemoryUtilization()
    rng, mean_s = np.random.default_rng(seed), values_s.mean()
    # Jittering the times instead would make neighbouring intervals correlate, which is memory.
    jitter_s = tick_s * rng.uniform(-0.5, 0.5, len(values_s))
    values = np.abs(values_s + jitter_s) / mean_s
    places = (known.cumsum() - 1)[ends] + np.arange(1 - history, 1)[:, None]

    def rate(order: Floats) -> float:
        return nats_per_event(order[places], k) / mean_s

    mur = rate(values)
    null = np.sort([rate(rng.permuted(values)) for _ in range(surrogates)])
    bias = np.median(null)
    threshold = null[-math.floor(ALPHA * (surrogates + 1))]
    p = (1 + (null >= mur).sum()) / (1 + surrogates)
    return MemoryUtilization(float(mur - bias), float(mur), float(threshold - bias), float(p))


def history_ends(intervals_s: Floats, history: int) -> Ints:
    """The positions of the intervals that end an unbroken history."""
    if len(intervals_s) < history:
        return np.empty(0, np.int64)
    return np.flatnonzero(sliding_window_view(np.isfinite(intervals_s), history).all(axis=1)) + history - 1


def nats_per_event(histories: Floats, k: int) -> float:
    """The mean log ratio of the event rate given the whole history to that given the newest interval alone.

    Each column is a history, oldest interval first. Each rate is k events over the time spent in a ball. This
    is equation 9 in the limit of infinitely many random times: of a finite number, hardly any fall near the
    events of a steady train.
    """
    short = mean_log_waiting_on_line(np.sort(histories[-1]), k)
    return short - mean_log_waiting(arrange(histories), histories.shape[1], k)


def _resolution_s(intervals_s: Floats) -> float:
    """The step up to the next different interval, where they crowd: the clock's tick, or else negligible."""
    ordered_s, tie_s = np.sort(intervals_s), _TIE * intervals_s.mean()
    above = ordered_s.searchsorted(ordered_s + tie_s)
    steps_s = (np.append(ordered_s, np.inf)[above] - ordered_s)[above < len(above)]
    # A train with just a few different intervals says nothing about its clock.
    return float(min(np.quantile(steps_s, 0.25), intervals_s.mean() / 4))
