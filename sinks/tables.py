"""Results as CSV files."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from ..stream.alarm import Alarm
from ..stream.beats import Beats
from ..stream.chunk import Marker
from ..stream.events import Event
from ..stream.kinds import Kind
from ..stream.measurement import Measurement
from ..stream.plots import Cell, Row
from ..stream.text import escape_name, spreadsheet_text


def csv_cell(value: Cell) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if value is None else f"{value:.12g}"


class CsvFile:
    def __init__(self, path: Path, header: Iterable[str]) -> None:
        self._file = path.open("x", newline="", encoding="utf-8")
        self._writer = csv.writer(self._file, lineterminator="\n")
        self.write(header)

    def write(self, cells: Iterable[Cell]) -> None:
        self._writer.writerow(map(csv_cell, cells))

    def close(self) -> None:
        self._file.close()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    file = CsvFile(path, header)
    for row in rows:
        file.write(row)
    file.close()


class Tables:
    """Writes measurements, beats and markers as they come; alarms and estimators' tables on closing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._measurements = CsvFile(
            folder / "measurements.csv", ("time_s", "name", "channel", "value", "unit", "quality")
        )
        self._beats = CsvFile(folder / "beats.csv", ("time_s", "interval_s", "normal", "source"))
        self._markers = CsvFile(folder / "markers.csv", ("time_s", "text"))
        self._alarms: dict[str, Alarm] = {}
        self._rows: dict[str, dict[str, Row]] = {}

    def write(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Measurement):
                self._measurements.write(event[:6])
            elif isinstance(event, Beats):
                for time_s, interval_s, normal in zip(
                    event.times_s, event.intervals_s, event.normal, strict=True
                ):
                    self._beats.write(
                        (time_s, interval_s if interval_s > 0 else None, int(normal), event.source)
                    )
            elif isinstance(event, Marker) and event.kind is Kind.MARKER:
                self._markers.write((event.time_s, event.text))
            elif isinstance(event, Alarm):
                self._alarms[event.id] = event
            elif isinstance(event, Row):
                self._rows.setdefault(event.table, {})[event.key] = event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        for file in (self._measurements, self._beats, self._markers):
            file.close()
        write_csv(
            self._folder / "alarms.csv",
            ("raised_s", "cleared_s", "name", "priority", "kind", "message", "source"),
            (
                (a.raised_s, a.cleared_s, a.name, a.priority, a.kind, a.message, a.source)
                for a in sorted(self._alarms.values(), key=lambda alarm: (alarm.raised_s, alarm.name))
            ),
        )
        for table, rows in self._rows.items():
            header = list(dict.fromkeys(column for row in rows.values() for column in row.cells))
            cells = ([row.cells.get(column) for column in header] for row in rows.values())
            write_csv(self._folder / f"{escape_name(table)}.csv", header, cells)
