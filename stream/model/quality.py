"""Why a value can or cannot be trusted."""

from collections.abc import Iterable, Sequence
from enum import IntFlag, StrEnum
from functools import cached_property
from typing import NamedTuple

from .kinds import Kind


class Quality(StrEnum):
    """Whether a value can be trusted, and if not why, from best to worst. `good` and `mains` are `usable`.

    >>> Quality("mains").usable, Quality.FLAT.usable
    (True, False)
    """

    GOOD = "good"
    MAINS = "mains"  # strong 50 or 60 Hz, which the filters remove
    WITHIN_CHANCE = "within_chance"  # it was measured, and unrelated signals would give as much
    WARMING_UP = "warming_up"
    UNDEFINED = "undefined"  # the signal is fine, but the mathematics has no answer
    SKIPPED = "skipped"  # a slow estimator was still busy
    ARTEFACT = "artefact"
    CLIPPED = "clipped"
    FLAT = "flat"
    UNKNOWN_UNIT = "unknown_unit"
    MISSING = "missing"
    FAILED = "failed"  # the estimator broke

    @cached_property
    def usable(self) -> bool:
        return self is Quality.GOOD or self is Quality.MAINS


class EegArtefact(IntFlag):
    """What one second of one EEG channel looks like, whatever its size in uV."""

    NONE = 0
    MOVEMENT = 1
    ELECTRODE = 2  # a pop, or activity that no other electrode shares
    RAILING = 4
    MUSCLE = 8
    BLINK = 16
    CHEWING = 32
    ECG = 64
    MACHINE = 128  # an impedance check, a calibration wave or a counter
    SILENCE = 256  # only the amplifier's noise is left, as in an electrode check


_RANK = {quality: rank for rank, quality in enumerate(Quality)}


def worst(qualities: Iterable[Quality]) -> Quality:
    return max(qualities, key=_RANK.__getitem__, default=Quality.MISSING)


def best(qualities: Iterable[Quality]) -> Quality:
    return min(qualities, key=_RANK.__getitem__, default=Quality.MISSING)


class SignalQuality(NamedTuple):
    """The state of each channel of one kind, in the second that ends at `time_s`."""

    time_s: float
    kind: Kind
    labels: tuple[str, ...]
    quality: tuple[Quality, ...]


class WindowQuality:
    """Each channel's quality over a sliding window: its latest fault, until that has left the window."""

    def __init__(self, window_s: int) -> None:
        self._window_s = window_s
        self._second = 0
        self._faults: dict[int, tuple[int, Quality]] = {}

    def update(self, qualities: Sequence[Quality]) -> tuple[Quality, ...]:
        self._second += 1
        oldest = self._second - self._window_s
        result = []
        for channel, quality in enumerate(qualities):
            if not quality.usable:
                self._faults[channel] = (self._second, quality)
            when, fault = self._faults.get(channel, (0, Quality.WARMING_UP))
            result.append(fault if when > oldest else quality)
        return tuple(result)
