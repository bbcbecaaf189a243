"""What a view of one bed needs to know, kept up to date from events."""

from ..stream import Alarm, Measure, Measurement
from ..stream.model.alarm import by_urgency, for_display
from ..stream.model.events import Event, Layout, Status
from .readings import Reading, Readings


class BedState:
    def __init__(self, bed: str = "") -> None:
        self.layout = Layout(bed)
        self.status = Status(0.0, 1.0, None, 0.0)
        self.readings = Readings()
        self._alarms: dict[str, Alarm] = {}

    def update(self, event: Event, wall_s: float) -> None:
        if isinstance(event, Measurement):
            self.readings.add(event, wall_s)
        elif isinstance(event, Status):
            self.status = event
        elif isinstance(event, Layout):
            self.layout = event
        elif isinstance(event, Alarm):
            self._alarms[event.id] = event
            if not event.shown:
                del self._alarms[event.id]

    @property
    def alarms(self) -> list[Alarm]:
        """One for each event, the most urgent first."""
        return for_display(self._alarms.values())

    @property
    def without_alarms(self) -> str:
        """What to say in their place."""
        return "Still compiling: alarms may be late" if self.status.is_compiling else "No alarms"

    @property
    def all_alarms(self) -> list[Alarm]:
        """With those that a graver alarm stands for."""
        return by_urgency(self._alarms.values())

    @property
    def headlines(self) -> list[Measure]:
        return [measure for measure in self.layout.measures.values() if measure.headline]

    def reading(self, measure: Measure, wall_s: float) -> Reading:
        return self.readings.current(measure, wall_s, self.status.speed)
