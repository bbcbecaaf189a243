"""What every file reader, and the simulator, provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..chunk import Channel, Chunk, Marker, Stream
from ..kinds import Kind

BLOCK_S = 30.0
MARKERS = Stream("markers", "Markers", 0.0, (Channel("Markers", Kind.MARKER),), "Markers")


class Block(NamedTuple):
    """The next samples and markers. Nothing from before `end_s` comes after it."""

    end_s: float
    items: list[Chunk | Marker]


class Recording(ABC):
    """Signals at their own rates and in their own units, timed in seconds from the start."""

    streams: tuple[Stream, ...]
    duration_s: float
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """From the start, each time it is called."""

    def stored_order(self) -> list[tuple[Stream, int]]:
        """Each sampled signal as (stream, row), in the order that the file lists them."""
        return [(s, row) for s in self.streams if s.rate_hz for row in range(len(s.channels))]


def group_by_rate(channels: Sequence[Channel], rates_hz: Sequence[float]) -> dict[Stream, list[int]]:
    """One stream for each rate, with the indices of the channels in it."""
    groups: dict[float, list[int]] = {}
    for index, rate_hz in enumerate(rates_hz):
        groups.setdefault(rate_hz, []).append(index)
    return {
        Stream(f"{rate_hz!r} Hz", f"{rate_hz:g} Hz", rate_hz, tuple(channels[i] for i in indices)): indices
        for rate_hz, indices in groups.items()
    }
