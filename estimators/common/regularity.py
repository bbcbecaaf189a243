"""How well a stretch of `m` samples predicts the next: approximate, sample and fuzzy entropy, in nats.

Distances use the maximum norm, and `r` is in population standard deviations. A series that is constant,
shorter than m + 2 or not all finite gives NaN.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...stream.arrays import Floats, Ints
from ...stream.dsp.kernels import REORDER_SUMS, kernel
from .bits import count_bits
from .series import as_series

_BLOCK = 16  # runs are padded to a multiple of this, so that vector loops have no scalar remainder
_LARGEST_EXPONENT = 700.0
_MOST_AS_BITS = 3000  # samples. The table of bits takes their square, and must stay in the cache


@kernel()
def _templates(x: Floats, order: Ints, m: int) -> Floats:
    """Coordinates x templates, in `order`. What lies past the end is infinite, and so matches nothing."""
    templates = np.full((m + 1, order.size + _BLOCK), np.inf)
    for k in range(m + 1):
        for i in range(order.size):
            if order[i] + k < x.size:
                templates[k, i] = x[order[i] + k]
    return templates


@kernel(inline="always")
def _candidates(
    templates: Floats, i: int, end: int, tolerance: float, distance: Floats
) -> tuple[int, Floats, float, int]:
    """Templates are sorted on their first coordinate, so only a short run after `i` can match it.

    Gives the run's end, values and a centre whose differences are the distances over all but the last two
    coordinates, and the run's padded length.
    """
    first = templates[0]
    while first[end] - first[i] <= tolerance:
        end += 1
    count = (end - i - 1 + _BLOCK - 1) // _BLOCK * _BLOCK
    if len(templates) <= 3:
        return end, first[i + 1 :], first[i], count
    distance[:count] = 0.0
    for k in range(len(templates) - 2):
        others, own = templates[k, i + 1 :], templates[k, i]
        for j in range(count):
            step = abs(others[j] - own)
            distance[j] = step if step > distance[j] else distance[j]
    return end, distance, 0.0, count


@kernel("(f8[::1], i8[::1], i8, f8)")
def _count_pairs(x: Floats, order: Ints, m: int, tolerance: float) -> tuple[int, int]:
    """Pairs of templates that match over m samples, and over m + 1."""
    templates = _templates(x, order, m)
    distance = np.empty(templates.shape[1])
    short, long, end = 0, 0, 0
    for i in range(order.size):
        end, head, centre, count = _candidates(templates, i, end, tolerance, distance)
        last, following = templates[m - 1, i + 1 :], templates[m, i + 1 :]
        own_last, own_following = templates[m - 1, i], templates[m, i]
        for j in range(count):
            near = (head[j] - centre <= tolerance) & (abs(last[j] - own_last) <= tolerance)
            short += near
            long += near & (abs(following[j] - own_following) <= tolerance)
    return short, long


@kernel(inline="always")
def _rows(low: np.ndarray, high: np.ndarray, i: int, k: int) -> tuple[int, int]:
    """Where the two rows start whose difference is the set of samples near x[i + k], moved back by k."""
    return low[i + k] + np.uint64(k), high[i + k] + np.uint64(k)


@kernel("(f8[::1], i8[::1], i8, f8)")
def _count_pairs_as_bits(x: Floats, order: Ints, m: int, tolerance: float) -> tuple[int, int]:
    """The same, 64 pairs at a time. `order` sorts all of `x`.

    The samples near x[i] are a run in sorted order, so their set is the difference of two rows of `below`.
    Sample j is bit j // words of word j % words, so that the set moved by k samples starts k words later.
    """
    # Flat and with unsigned indices: slices and checks for negative indices would cost more than the work.
    n, one = x.size, np.uint64(1)
    words = np.uint64((n + 63) // 64)
    width = words + np.uint64(m)
    below = np.empty((n + 1) * np.int64(width), np.uint64)  # row r: the r smallest samples
    below[:width] = 0
    low, high, ranked = np.empty(n, np.uint64), np.empty(n, np.uint64), np.full(n + 1, np.inf)
    for rank in range(n):
        ranked[rank] = x[order[rank]]
    first = stop = row = np.uint64(0)
    for rank in range(n):
        for word in range(width):
            below[row + width + word] = below[row + word]
        row += width
        j, value = np.uint64(order[rank]), ranked[rank]
        word, bit = j % words, one << j // words
        while word < width:
            below[row + word] |= bit
            word, bit = word + words, bit >> one
        while value - ranked[first] > tolerance:
            first += one
        while ranked[stop] - value <= tolerance:
            stop += one
        low[j], high[j] = first * width, stop * width
    has_next = np.full(words, ~np.uint64(0))
    has_next[np.uint64(n - m) % words] ^= one << np.uint64(n - m) // words
    near, short, long = has_next.copy(), 0, 0
    for i in range(n - m):
        for k in range(m - 2):
            a, b = _rows(low, high, i, k)
            for word in range(words):
                near[word] = (near[word] if k else has_next[word]) & (below[a + word] ^ below[b + word])
        # The last three coordinates take one pass, and with the usual m there are no others.
        a, b = _rows(low, high, i, max(m - 2, 0))
        c, d = _rows(low, high, i, m - 1)
        e, f = _rows(low, high, i, m)
        for word in range(words):
            both = near[word] & (below[a + word] ^ below[b + word]) & (below[c + word] ^ below[d + word])
            short += count_bits(both)
            long += count_bits(both & (below[e + word] ^ below[f + word]))
    return (short - (n - m)) // 2, (long - (n - m)) // 2  # each template has matched itself


@kernel("(f8[::1], i8[::1], i8, f8)")
def _count_neighbours(x: Floats, order: Ints, m: int, tolerance: float) -> Ints:
    """For each template, itself included: matches over m samples, plus 2^32 times those over m + 1."""
    templates = _templates(x, order, m)
    distance = np.empty(templates.shape[1])
    counts = np.full(templates.shape[1], 1 + (1 << 32))
    end = 0
    for i in range(order.size):
        end, head, centre, count = _candidates(templates, i, end, tolerance, distance)
        last, following, theirs = templates[m - 1, i + 1 :], templates[m, i + 1 :], counts[i + 1 :]
        own_last, own_following, own = templates[m - 1, i], templates[m, i], 0
        for j in range(count):
            near = (head[j] - centre <= tolerance) & (abs(last[j] - own_last) <= tolerance)
            both = near + (np.int64(near & (abs(following[j] - own_following) <= tolerance)) << 32)
            theirs[j] += both
            own += both
        counts[i] += own
    return counts[: order.size]


@kernel("(f8[:, ::1], f8[:, ::1])", fastmath=REORDER_SUMS)
def _sum_similarities(rising: Floats, falling: Floats) -> float:
    """The sum over pairs of exp(-distance), given exp(a) and exp(-a) of each coordinate a.

    exp(-|a - b|) is the smaller of exp(a) exp(-b) and exp(-a) exp(b), so no pair needs an exponential.
    """
    length, n = rising.shape
    least = np.ones(n)
    total = 0.0
    for i in range(n - 1):
        for k in range(length):
            up, down, own_up, own_down = rising[k, i + 1 :], falling[k, i + 1 :], rising[k, i], falling[k, i]
            for j in range(n - i - 1):
                a, b = own_up * down[j], own_down * up[j]
                a = a if a < b else b
                least[j] = a if a < least[j] else least[j]
        for j in range(n - i - 1):
            total += least[j]
            least[j] = 1.0
    return total


def _similarity(scaled: Floats, length: int, count: int) -> float:
    templates = np.array([scaled[k : k + count] for k in range(length)])
    templates -= templates.mean(axis=0)
    if length == 2:  # the two coordinates are opposites, so one gives the distance
        templates = templates[:1]
    if np.abs(templates).max() < _LARGEST_EXPONENT:
        return _sum_similarities(np.exp(templates), np.exp(-templates))
    distances = (np.abs(templates[:, i + 1 :] - templates[:, i, None]).max(axis=0) for i in range(count - 1))
    return float(sum(np.exp(-distance).sum() for distance in distances))


@kernel("(f8[::1],)", fastmath=REORDER_SUMS)
def _deviation(x: Floats) -> float:
    """Exactly 0 for a constant series, and NaN for one that is not all finite."""
    mean = squares = 0.0
    for i in range(x.size):
        mean += x[i] - x[0]
    for i in range(x.size):
        squares += (x[i] - x[0] - mean / x.size) ** 2
    return math.sqrt(squares / x.size)


def _prepared(x: ArrayLike, m: int, r: float) -> tuple[Floats, float]:
    """The series and the tolerance in its units, which is NaN if there is nothing to measure."""
    if m < 1 or not 0 < r < math.inf:
        raise ValueError(f"m must be at least 1 and r positive, got m={m} and r={r}")
    series = as_series(x)
    tolerance = r * _deviation(series) if len(series) >= m + 2 else math.nan
    return series, tolerance if 0 < tolerance < math.inf else math.nan


def sample_entropy_within(series: Floats, m: int, tolerance: float) -> float:
    """Sample entropy of a finite, contiguous series, with the tolerance in the series' own units."""
    if len(series) < m + 2 or not 0 <= tolerance < math.inf:
        return math.nan
    if len(series) <= _MOST_AS_BITS:
        short, long = _count_pairs_as_bits(series, series.argsort(), m, float(tolerance))
    else:
        short, long = _count_pairs(series, series[:-m].argsort(), m, float(tolerance))
    return math.log(short / long) if long else math.nan


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Minus the log of the chance that stretches within `r` for `m` samples stay so for one more.

    Args:
        x: A 1-D series, in any unit.
        m: The length of the stretches that are compared, in samples.
        r: How near two samples must be to match, in standard deviations of `x`.

    Returns:
        In nats, or NaN for a series that is constant, too short or not all finite. Also NaN if no pair
        matches, which happens on short series.

    References:
        Richman and Moorman 2000.

    >>> sample_entropy([1, 2, 3] * 20)
    0.0
    """
    series, tolerance = _prepared(x, m, r)
    return sample_entropy_within(series, m, tolerance)


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Like sample entropy, but each stretch also matches itself, so short series read too regular.

    Args:
        x: A 1-D series, in any unit.
        m: The length of the stretches that are compared, in samples.
        r: How near two samples must be to match, in standard deviations of `x`.

    Returns:
        In nats, or NaN for a series that is constant, too short or not all finite.

    References:
        Pincus 1991.

    >>> round(approximate_entropy(np.random.default_rng(0).normal(size=1000)), 1)
    1.7
    """
    series, tolerance = _prepared(x, m, r)
    if math.isnan(tolerance):
        return math.nan
    n = len(series) - m + 1
    counts = _count_neighbours(series, series[:n].argsort(), m, tolerance)
    # The last template has no next sample. It keeps its count of one, whose logarithm adds nothing.
    short, long = np.log(counts & 0xFFFFFFFF).sum(), np.log(counts >> 32).sum()
    return float(short / n - long / (n - 1) + math.log((n - 1) / n))


def fuzzy_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Sample entropy with the graded match exp(-distance / r), between stretches less their own means.

    Args:
        x: A 1-D series, in any unit.
        m: The length of the stretches that are compared, in samples.
        r: How near two samples must be to match, in standard deviations of `x`.

    Returns:
        In nats, or NaN for a series that is constant, too short or not all finite.

    References:
        Chen et al. 2007, with the exponent 1, which keeps the value independent of the signal's unit.

    >>> round(fuzzy_entropy(np.random.default_rng(0).normal(size=1000)), 1)
    1.6
    """
    series, tolerance = _prepared(x, m, r)
    if math.isnan(tolerance):
        return math.nan
    scaled = (series - series.mean()) / tolerance
    short, long = (_similarity(scaled, length, len(series) - m) for length in (m, m + 1))
    return math.log(short / long) if short and long else math.nan
