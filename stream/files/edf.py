"""EDF and EDF+."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np

from ..chunk import Channel, Chunk, Marker
from ..errors import InputError
from ..kinds import recognise_kind
from .recording import BLOCK_S, MARKERS, Block, Recording, group_by_rate


class EdfRecording(Recording):
    def __init__(self, path: Path) -> None:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                self._edf = edfio.read_edf(path, header_encoding="latin-1")
                continuous = self._edf.is_continuous
                self._markers = [Marker(note.onset, note.text) for note in self._edf.annotations]
        except Exception as error:
            raise InputError(f"{path}: not a readable EDF file ({error}). Export it as EDF again.") from error
        if not continuous:
            raise InputError(f"{path}: this EDF+D file has gaps. Export each part as continuous EDF.")
        signals = self._edf.signals
        channels = [Channel(s.label, recognise_kind(s.label), s.physical_dimension) for s in signals]
        self._groups = group_by_rate(channels, [s.sampling_frequency for s in signals])
        self.streams = (*self._groups, *([MARKERS] if self._markers else []))
        self.duration_s = self._edf.duration
        self.warnings = tuple(str(warning.message) for warning in caught)

    def blocks(self) -> Iterator[Block]:
        signals, record_s = self._edf.signals, self._edf.data_record_duration
        step = max(1, round(BLOCK_S / record_s))
        for first in range(0, self._edf.num_data_records, step):
            start_s, end_s = first * record_s, min((first + step) * record_s, self.duration_s)
            items: list[Chunk | Marker] = [m for m in self._markers if start_s <= m.time_s < end_s]
            for stream, indices in self._groups.items():
                data = np.array([signals[i].get_data_slice(start_s, end_s) for i in indices])
                items.append(Chunk(stream.id, start_s + np.arange(data.shape[1]) / stream.rate_hz, data))
            yield Block(end_s, items)
