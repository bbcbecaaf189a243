"""Running a bed over a public recording."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from records import Record

from neurowatch.estimators.heart import rhythm_network
from neurowatch.monitor.bed import Bed
from neurowatch.monitor.config.config_file import parse_config
from neurowatch.monitor.config.plan import plan_bed
from neurowatch.stream import Alarm, Beats, Kind, Measurement
from neurowatch.stream.arrays import Floats
from neurowatch.stream.model.chunk import Channel, Chunk, Stream

Alteration = Callable[[Floats, float], Floats]  # of the leads, given their sampling rate
UNITS = {Kind.ECG: "mV", Kind.ABP: "mmHg", Kind.PLETH: "", Kind.ICP: "mmHg"}


class Monitored(NamedTuple):
    alarms: list[Alarm]  # the last state of each
    beats: list[Beats]
    values: dict[str, Floats]  # by name, one for each second's end from 0, NaN where there is none

    def joined(self, field: str) -> np.ndarray:
        return np.concatenate([getattr(beats, field) for beats in self.beats])

    def is_active(self, names: Sequence[str], start_s: float, end_s: float) -> bool:
        return any(
            a.name in names and a.raised_s <= end_s and (a.cleared_s or np.inf) >= start_s
            for a in self.alarms
        )


def monitor(signals: dict[Kind, Floats], rate_hz: float, only: str = "heart") -> Monitored:
    """What a bed makes of some signals, each channels x samples."""
    bed = Bed(plan_bed(parse_config({}, "validation"), "validation", [only]))
    channels = tuple(
        Channel(f"{kind}{row}", kind, UNITS[kind])
        for kind, data in signals.items()
        for row in range(len(data))
    )
    bed.attach([Stream("all", "all", rate_hz, channels)])
    data = np.vstack(list(signals.values()))
    events = bed.push(Chunk("all", np.arange(data.shape[1]) / rate_hz, data)) + bed.finish()
    values: dict[str, Floats] = {}
    for event in events:
        if isinstance(event, Measurement):
            if event.name not in values:
                values[event.name] = np.full(int(data.shape[1] / rate_hz) + 2, np.nan)
            values[event.name][int(event.time_s)] = np.nan if event.value is None else event.value
    alarms = list({event.id: event for event in events if isinstance(event, Alarm)}.values())
    assert not [alarm for alarm in alarms if alarm.name == "estimator_failed"], alarms
    return Monitored(alarms, [event for event in events if isinstance(event, Beats)], values)


@contextmanager
def held_out(record: Record) -> Iterator[None]:
    """Use only the network that was fitted without this record's patient."""
    weights = {name: array[record.fold] for name, array in rhythm_network.fitted_networks().items()}

    def classify(window: Floats) -> Floats:
        return rhythm_network.forward(weights, rhythm_network.normalise(window[None]))[0].astype(float)

    with patch.object(rhythm_network, "classify", classify):
        yield


def monitor_record(
    record: Record, leads: int = 2, only: str = "heart", alter: Alteration = lambda ecg, rate_hz: ecg
) -> Monitored:
    signals = {kind: record.signals(kind) for kind in (Kind.ECG, Kind.ABP, Kind.PLETH)}
    with held_out(record):
        ecg = alter(signals[Kind.ECG], record.rate_hz)[:leads]
        return monitor(signals | {Kind.ECG: ecg}, record.rate_hz, only)
