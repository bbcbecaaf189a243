"""The non-linear measures of beat intervals that Nardelli et al. 2015 use."""

import math

import numpy as np

from ...stream.arrays import Floats, Ints
from ...stream.kernels import REORDER_SUMS, kernel
from ..information.multiscale import multiscale_entropy
from ..information.regularity import approximate_entropy

RECURRENCE_M = 10
DFA_BOXES = {"dfa_alpha1": (4, 16), "dfa_alpha2": (16, 64)}
LEVELS = 6


def nonlinear_measures(intervals_ms: Floats, scales: int) -> tuple[dict[str, float], Floats]:
    """The measures, and sample entropy at each scale."""
    if np.ptp(intervals_ms) < 1e-6:  # a fixed rate: all that varies is rounding
        return {}, np.full(scales, np.nan)
    entropies = multiscale_entropy(intervals_ms, scales)
    values = {
        "sample_entropy": entropies[0],
        "approximate_entropy": approximate_entropy(intervals_ms),
        "complexity": entropies.sum() - (entropies[0] + entropies[-1]) / 2,  # the area under the curve
    }
    return values | _recurrence(intervals_ms) | _scaling(intervals_ms) | _patterns(intervals_ms), entropies


@kernel("(f8[::1], i8, f8)")
def _diagonal_lines(x: Floats, m: int, radius: float) -> Ints:
    """How many diagonal lines of each length lie above the recurrence plot's main diagonal."""
    points = x.size - m + 1
    counts = np.zeros(points + 1, np.int64)
    for lag in range(1, points):
        squared, length = 0.0, 0
        for i in range(m - 1):
            squared += (x[i] - x[i + lag]) ** 2
        for i in range(points - lag):
            squared += (x[i + m - 1] - x[i + m - 1 + lag]) ** 2
            if squared <= radius * radius:
                length += 1
            elif length:
                counts[length] += 1
                length = 0
            squared -= (x[i] - x[i + lag]) ** 2
        counts[length] += length > 0
    return counts


def _recurrence(x: Floats) -> dict[str, float]:
    points = len(x) - RECURRENCE_M + 1
    if points < RECURRENCE_M:
        return {}
    counts = _diagonal_lines(x, RECURRENCE_M, math.sqrt(RECURRENCE_M) * float(x.std(ddof=1)))
    covered = counts * np.arange(len(counts))
    values = {"recurrence": 100 * covered.sum() / (points * (points - 1) / 2)}
    if lines := counts[2:].sum():
        shares = counts[2:][counts[2:] > 0] / lines
        values["determinism"] = 100 * covered[2:].sum() / covered.sum()
        values["line_mean"] = covered[2:].sum() / lines
        values["line_max"] = np.flatnonzero(counts)[-1]
        values["line_entropy"] = -(shares * np.log(shares)).sum()
    return values


@kernel("(f8[::1], i8, i8)", fastmath=REORDER_SUMS)
def _fluctuations(walk: Floats, smallest: int, largest: int) -> Floats:
    """For each box size, the RMS of what a straight line in each box leaves."""
    out = np.empty(largest - smallest + 1)
    for size in range(smallest, largest + 1):
        boxes, residue = walk.size // size, 0.0
        for box in range(boxes):
            part = walk[box * size : (box + 1) * size]
            total = tilt = squares = 0.0
            for i in range(size):
                y = part[i] - part[0]
                total, tilt, squares = total + y, tilt + y * (i - (size - 1) / 2), squares + y * y
            residue += squares - total**2 / size - 12 * tilt**2 / (size * (size * size - 1))
        out[size - smallest] = math.sqrt(max(0.0, residue) / (boxes * size))
    return out


def _scaling(x: Floats) -> dict[str, float]:
    walk, values = np.cumsum(x - x.mean()), {}
    for name, (smallest, largest) in DFA_BOXES.items():
        if len(x) >= 2 * largest and (fluctuations := _fluctuations(walk, smallest, largest)).all():
            sizes = np.log(np.arange(smallest, largest + 1))
            sizes -= sizes.mean()
            values[name] = sizes @ np.log(fluctuations) / (sizes @ sizes)
    return values


def _patterns(x: Floats) -> dict[str, float]:
    """The share of three-beat words whose level changes never, once and twice."""
    changes = np.diff(np.minimum((x - x.min()) / np.ptp(x) * LEVELS, LEVELS - 1).astype(int)) != 0
    counts = np.bincount(changes[1:].astype(int) + changes[:-1], minlength=3)
    return {f"{variations}v": 100 * count / counts.sum() for variations, count in enumerate(counts)}
