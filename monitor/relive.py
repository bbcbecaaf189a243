"""Taking a bed through one of our own recordings just as the live bed went through it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..stream.alarm import Alarm
from ..stream.events import Command, Event, Notice
from ..stream.files.own import OwnRecording, Step
from ..stream.files.own_format import stream_from
from ..stream.kinds import Kind

if TYPE_CHECKING:
    from .bed import Bed

AlarmKey = tuple[str, str, float]  # name, source and time raised: the same in every run, unlike the id


def relive(bed: "Bed", recording: OwnRecording) -> Iterator[list[Event]]:
    """Streams come and change, late samples are refused and users' reviews count, all as they did live."""
    bed.engine.start_at(recording.first_second)
    yield [Notice(0.0, warning) for warning in recording.warnings]
    ids: dict[AlarmKey, str] = {}
    for entries in recording.as_lived():
        events: list[Event] = []
        for entry in entries:
            new = _take(bed, entry, ids) if isinstance(entry, dict) else bed.push(entry)
            ids |= {(a.name, a.source, a.raised_s): a.id for a in new if type(a) is Alarm}
            events += new
        yield events
    yield bed.finish()


def _take(bed: "Bed", step: Step, ids: dict[AlarmKey, str]) -> Sequence[Event]:
    match step["step"]:
        case "attach":
            return bed.attach(map(stream_from, step["streams"]))
        case "close" if step["kind"] in bed.engine.inputs:
            return bed.close_until(step["second"], [Kind(step["kind"])])
        case "alarm":
            name, source, raised_s = key = tuple(step["alarm"])
            if key not in ids:
                return bed.board.technical(name, source, raised_s, step["message"], step["priority"])
            if any(alarm.id == ids[key] for alarm in bed.board.shown):  # unless the signal has ended it
                return bed.board.technical(name, source, step["time_s"], step["message"], step["priority"])
        case "command" if step["alarm"] is None or tuple(step["alarm"]) in ids:
            target = ids[tuple(step["alarm"])] if step["alarm"] else ""
            return bed.obey(Command(step["action"], target, step["by"], step["time_s"]), 0.0)
    return []
