"""The terminal view: a live panel on a terminal, plain lines in a pipe or a log."""

import math
import time
from collections.abc import Callable, Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ...stream import Alarm, Kind, Measure, Measurement
from ...stream.model.chunk import Marker
from ...stream.model.events import Command, Event, Layout, Notice, Status
from ...stream.text import printable
from ..bed_state import BedState
from ..readings import DISCLAIMER, clock_text, describe_alarm
from ..sink import BlockingSink
from .keyboard import listen_for_keys

LINE_EVERY_S = 5.0
BELL_EVERY_S = {"high": 3.0, "medium": 15.0, "low": 60.0}
ALARM_STYLES = {"high": "bold white on red", "medium": "bold black on yellow", "low": "black on cyan"}
_CELL_WIDTH = 46


def alarm_text(alarm: Alarm) -> Text:
    style = "dim" if alarm.acknowledged else ALARM_STYLES[alarm.priority]
    return Text(f" {printable(describe_alarm(alarm))} ", style=style)


def plain_console() -> Console:
    """Never reads markup or emoji codes in what it prints."""
    return Console(markup=False, emoji=False, highlight=False)


class TerminalView(BlockingSink):
    name = "Terminal"
    takes = (Measurement, Alarm, Layout, Status, Notice, Marker)
    batch_s = 0.5

    def __init__(self, bed: str, is_alone: bool = True, has_sound: Callable[[], bool] | None = None) -> None:
        """Beds that share a terminal get plain lines only. The bell rings unless a display `has_sound`."""
        super().__init__()
        self._state = BedState(bed)
        self._console = plain_console()
        self._has_sound = has_sound or (lambda: False)
        self._line_at = self._rang_at = -math.inf
        self._said: list[str] = []
        self._summary_at = math.inf
        self._marks = 0
        self._live: Live | None = None
        self._has_keys = False
        if is_alone and self._console.is_terminal:
            self._live = Live(
                console=self._console, auto_refresh=False, transient=True, vertical_overflow="crop"
            )
            self._has_keys = listen_for_keys(self._on_key)

    def write(self, events: list[Event]) -> None:
        wall_s = time.monotonic()
        for event in events:
            self._state.update(event, wall_s)
            self._log(event)
        if any(isinstance(event, Layout) and event.inputs for event in events):
            self._summary_at = wall_s + 0.9  # other streams are probably about to connect
        if wall_s >= self._summary_at:
            self._summarise()
        self._ring(wall_s)
        if self._live is not None:
            self._live.start()
            self._live.update(self._panel(wall_s), refresh=True)
        elif self._said and wall_s - self._line_at >= LINE_EVERY_S:
            self._line_at = wall_s
            shown = self._state.headlines or list(self._state.layout.measures.values())[:8]
            values = (f"{m.label} {self._state.reading(m, wall_s).text(m)} {m.unit}" for m in shown)
            self._say(self._state.status.time_s, " | ".join(value.rstrip() for value in values))

    def _summarise(self) -> None:
        summary = self._state.layout.summary()
        for line in summary:
            if line not in self._said:
                self._say(self._state.status.time_s, line)
        self._said, self._summary_at = summary, math.inf

    def close(self) -> None:
        if self._summary_at < math.inf:
            self._summarise()
        if self._live is not None:
            self._live.stop()

    def _log(self, event: Event) -> None:
        if isinstance(event, Notice):
            self._say(event.time_s, event.text)
        elif isinstance(event, Marker) and event.kind is Kind.MARKER:
            self._say(event.time_s, f"Marker: {event.text}")
        elif isinstance(event, Alarm):
            states = ["cleared"] * (not event.active) + ["acknowledged"] * event.acknowledged
            state = " and ".join(states) or "ALARM"
            self._say(event.time_s, f"{state} {event.name} ({event.priority}): {event.message}")

    def _say(self, time_s: float, text: str) -> None:
        self._console.print(
            printable(f"{self._state.layout.bed} {clock_text(time_s)}  {text}", 2000), soft_wrap=True
        )

    def _ring(self, wall_s: float) -> None:
        priority = self._state.status.audible
        if priority and not self._has_sound() and wall_s - self._rang_at >= BELL_EVERY_S[priority]:
            self._rang_at = wall_s
            self._console.bell()

    def _on_key(self, key: str) -> None:
        if key == "a":
            self.on_command(Command("acknowledge", by="terminal"))
        elif key == "p":
            self.on_command(
                Command("resume_audio" if self._state.status.audio_paused_s else "pause_audio", by="terminal")
            )
        elif key == "m":
            self._marks += 1
            self.on_command(Command("mark", f"Mark {self._marks}", "terminal"))

    def _panel(self, wall_s: float) -> RenderableType:
        state, status = self._state, self._state.status
        alarms = [alarm_text(alarm) for alarm in state.alarms] or [Text(state.without_alarms, style="dim")]
        # Headlines first, so that a small terminal cuts off only the details.
        measures = sorted(state.layout.measures.values(), key=lambda measure: not measure.headline)
        columns = max(1, (self._console.width - 4) // _CELL_WIDTH)
        rows = max(1, self._console.height - len(alarms) - 6)
        title = f"neurowatch  {printable(state.layout.bed)}  {clock_text(status.time_s)}"
        title += f"  {status.speed:.3g}x real time" * (status.speed != 1)
        title += f"  audio paused {status.audio_paused_s:.0f} s" * bool(status.audio_paused_s)
        keys = "a acknowledge  p pause audio  m mark  " * self._has_keys + "Ctrl-C stop"
        body = Group(
            *alarms, self._grid(measures[: rows * columns], columns, wall_s), Text(keys, style="dim")
        )
        return Panel(body, title=Text(title), subtitle=Text(DISCLAIMER))

    def _grid(self, measures: Sequence[Measure], columns: int, wall_s: float) -> Table:
        grid = Table.grid(padding=(0, 1))
        for _ in range(columns):
            for width in (22, 7, 14):
                grid.add_column(width=width, justify="right" if width == 7 else "left", no_wrap=True)
        for start in range(0, len(measures), columns):
            cells = []
            for measure in measures[start : start + columns]:
                reading = self._state.reading(measure, wall_s)
                style = "dim" if reading.value is None else "bold green" if measure.headline else ""
                aside = reading.remark if reading.value is None else measure.unit
                cells += [
                    Text(measure.label),
                    Text(reading.text(measure), style),
                    Text(printable(aside), "dim"),
                ]
            grid.add_row(*cells)
        return grid
