"""The beat detector, for a running signal and for a whole array.

`wave_finder` lists the peaks of a band-limited envelope. `beat_evidence` scores each by its size against
recent beats, its contrast with the noise and its likeness to remembered beats, and gives a cost to early
intervals, missed beats and T or P waves. `beat_selection` keeps those on the best path. With no beat to go
by, a wave must stand out along with a twin or belong to an evenly spaced train, so steady noise gives none.
What is learnt from noise, saturation or fibrillation is undone, so the patient's complexes are still known
afterwards.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...stream import Kind
from ...stream.arrays import Floats
from ..common.series import as_series
from .beat_evidence import LEARNING_S
from .beat_selection import BEAT_TIME, LOOK_AHEAD_S, choose
from .beat_templates import Templates, new_templates, restore_templates
from .wave_finder import COLUMNS, TIME, WaveFinder

MIN_ECG_RATE_HZ = 99.0
_EDGE_S = 0.02  # a wave this close to an end of the signal is cut off, so it cannot be timed
_SPREAD_S = 0.12  # how far a beat's time can lie from its wave's
_KEPT_S = 4.0


class BeatDetector:
    """Finds the beats in one unbroken stretch of ECG or pressure. The size of the pieces does not matter.

    Beats are rows with the columns named in `beat_selection`, timed in seconds from the first sample.
    """

    def __init__(self, rate_hz: float, kind: Kind = Kind.ECG, templates: Templates | None = None) -> None:
        """`templates` are those that another detector has trusted, earlier on the same lead."""
        self._rate_hz, self._is_pulse = rate_hz, kind is not Kind.ECG
        self._finder = WaveFinder(rate_hz, kind)
        self._memory = new_templates()
        self.trusted = templates or new_templates()
        self.distrust()
        self._waves = np.empty((0, COLUMNS))
        self._undecided = 0
        self.length_s = 0.0
        self.settled_s = 0.0  # every beat before this has been given

    def push(self, samples: Floats) -> Floats:
        self.length_s += len(samples) / self._rate_hz
        waves, searched_s = self._finder.push(samples), self._finder.searched_s
        return self._decide(
            waves, searched_s - LOOK_AHEAD_S - _EDGE_S if searched_s > LEARNING_S + _EDGE_S else -1.0
        )

    def flush(self) -> Floats:
        """The signal has ended: the beats that were waiting for what follows them."""
        beats = self._decide(self._finder.flush(), self.length_s)
        self.settled_s = self.length_s
        return beats[beats[:, BEAT_TIME] < self.length_s - _EDGE_S]

    def trust(self) -> None:
        """What has been learnt so far came from true beats."""
        self.trusted = self._memory[0].copy(), self._memory[1].copy()

    def distrust(self) -> None:
        """Unlearn everything since the last `trust`, or noise would become the model of a beat."""
        restore_templates(self._memory, self.trusted)

    def _decide(self, new: Floats, until_s: float) -> Floats:
        waves = np.concatenate((self._waves, new)) if len(self._waves) else new
        beats, undecided = choose(waves, self._undecided, until_s, *self._memory, self._is_pulse)
        old = int(waves[:, TIME].searchsorted(until_s - _KEPT_S))
        self._waves, self._undecided = waves[old:].copy(), undecided - old
        if not self.settled_s:
            beats = beats[beats[:, BEAT_TIME] > _EDGE_S]
        self.settled_s = max(0.0, until_s - _SPREAD_S)
        return beats


def r_peaks(ecg: ArrayLike, rate_hz: float) -> Floats:
    """The times of the R peaks in an ECG, by the detector of the `heart` estimator.

    Args:
        ecg: One lead. Its gain, unit and polarity do not matter. Samples that are not finite are a gap.
        rate_hz: The sampling rate.

    Returns:
        Seconds from the first sample. Empty if there are no beats.

    References:
        The detector is this project's own; the manual's page on the heart describes and scores it.

    >>> times_s = np.arange(0, 6, 1 / 250)
    >>> r_peaks(np.exp(-(((times_s % 1.2 - 0.501) / 0.015) ** 2)), 250).round(3)
    array([0.501, 1.701, 2.901, 4.101, 5.301])
    """
    x = as_series(ecg)
    if not MIN_ECG_RATE_HZ <= rate_hz < np.inf:
        raise ValueError(f"rate_hz must be 100 or more, got {rate_hz}")
    edges = np.flatnonzero(np.diff(np.isfinite(x), prepend=False, append=False))
    found = [np.empty(0)]
    block = int(60 * rate_hz)  # small enough to stay in the cache
    for start, stop in edges.reshape(-1, 2).tolist():
        detector = BeatDetector(float(rate_hz))
        parts = [detector.push(x[i : min(i + block, stop)]) for i in range(start, stop, block)]
        found.append(np.concatenate([*parts, detector.flush()])[:, BEAT_TIME] + start / rate_hz)
    return np.concatenate(found)
