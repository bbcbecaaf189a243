"""The bedside window."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from datetime import datetime

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLineEdit

from ...stream import Alarm, Measure, Measurement, Row
from ...stream.model.chunk import Chunk
from ...stream.model.events import Command, Event, Layout, Notice, Status
from ...stream.model.quality import SignalQuality
from ...stream.model.short_steps import NEW_BASELINE, PromptBeat, StepValues
from ...stream.text import printable
from ..bed_state import BedState
from ..limit_text import switched_off
from ..readings import Reading, clock_text
from ..table_text import duration_text, row_span
from .limit_editor import LimitEditor
from .monitor_window import ONSET_SHARE, MonitorWindow, alarm_stretch
from .numbers import NumberTile
from .sound import Speaker
from .tabs.alarm_list import AlarmList
from .tabs.feedback_panel import FeedbackPanel
from .tabs.views import Views
from .theme import ALARM_COLOURS, BACKGROUND, PAST, Label, pause_text
from .waves.samples import Samples
from .waves.wave_history import WaveHistory

REFRESH_S = 0.5
MONITOR_SILENT_S = 4.0
PAGES_ABOVE_SPEED = 3.0  # a sweep this fast is unreadable, so whole pages are shown in turn
BACK_TO_LIVE_S = 60.0  # after the last move through the past
EDITOR_OPEN_S = 120.0
MOST_ALARMS = 1000
_SILENT = Alarm("", "bed_silent", "", "high", "technical", "The monitor is not responding", 0.0, 0.0)


class BedsideWindow(MonitorWindow):
    def __init__(self, send: Callable[[Command], None], first_view: str = "") -> None:
        history = WaveHistory()
        super().__init__(history.read, Views(first_view), AlarmList(True, MOST_ALARMS), is_live=True)
        self.history, self.state = history, BedState()
        self.editor: LimitEditor | None = None
        self.feedback: FeedbackPanel | None = None
        self._send = send
        self._speaker = Speaker()
        self._heard_at: float | None = None
        self._wall_s = self._refreshed_at = self._paged_at = self._moved_at = self._edited_at = -math.inf
        self._measures: dict[str, Measure] = {}
        self._unplotted: set[str] = set()  # measures whose newest value may still get more channels
        self._onsets_s: deque[tuple[float, float]] = deque(maxlen=MOST_ALARMS)  # by when they were raised
        self._marks = 0
        self._to_review: Alarm | None = None
        self._reviewed: deque[str] = deque(maxlen=MOST_ALARMS)
        self._left_out = ""
        self._was_fast = False
        self.past_bar = Label("", 14, bold=True)
        self.alarms_off = Label("", 12, bold=True, fits=True)
        self._warning = Label("", 12, ALARM_COLOURS["medium"], fits=True)
        self._mark_text = QLineEdit(placeholderText="Text for the next mark")
        self._add_controls()
        self.numbers.hide()
        self.waves.placeholder.setText("Starting")

    def take(self, events: Iterable[Event], wall_s: float) -> None:
        self._wall_s = wall_s
        for event in events:
            if isinstance(event, Chunk):
                self._take_chunk(event)
            elif isinstance(event, Measurement):
                self._take_measurement(event)
            elif isinstance(event, StepValues) and self.feedback is not None:
                self.feedback.take(event, wall_s)
            elif isinstance(event, PromptBeat) and self.feedback is not None:
                self.feedback.beat(wall_s)
            else:
                self.state.update(event, wall_s)
                self._take_other(event)

    def frame(self, wall_s: float) -> None:
        self._wall_s = wall_s
        is_silent = self._heard_at is not None and wall_s - self._heard_at > MONITOR_SILENT_S
        self.banner.show_alarms([_SILENT] * is_silent + self.state.alarms, wall_s, self.state.without_alarms)
        self._speaker.sound("high" if is_silent else self.state.status.audible, wall_s)
        if wall_s - self._refreshed_at >= REFRESH_S:
            self._refreshed_at = wall_s
            self._refresh(wall_s, is_silent)
        if self.state.status.speed <= PAGES_ABOVE_SPEED or wall_s - self._paged_at >= 1.0:
            self._paged_at = wall_s
            for panel in self.waves.panels.values():
                panel.redraw()
        self.views.draw_next(self.state.status.time_s)
        if self.feedback is not None:
            self.feedback.frame(wall_s)

    def arrange(self, layout: Layout) -> None:
        super().arrange(layout)
        self._measures = layout.measures | self._measures
        self.set_name(layout.bed)
        self._arrange_feedback(layout)
        if layout.inputs:
            self._left_out = printable(" ".join(layout.summary()[1:]), 600)
            self.notice.setText(self._left_out)
        off = switched_off(layout)
        self.alarms_off.setText(
            printable(f" Alarm OFF: {off[0]} " if len(off) == 1 else f" {len(off)} alarms OFF ", 50)
        )
        self.alarms_off.setVisible(bool(off))

    def page_start_s(self) -> float:
        return self._now_s() - self.waves.span_s if self.waves.start_s is None else self.waves.start_s

    def show_page(self, start_s: float) -> None:
        waves = self.waves
        start_s = max(0.0, min(start_s, self._now_s() - waves.span_s))
        waves.show_page(start_s)
        beyond_s = self._now_s() + 2 * waves.span_s
        alarms = (alarm_stretch(alarm, beyond_s) for alarm in self.alarm_list.alarms.values())
        waves.mark([*alarms, *self.mark_stretches()])
        self.views.show_cursor(start_s + waves.span_s / 2)
        self._moved_at = self._wall_s
        self._show_mode()

    def show_live(self) -> None:
        self.waves.show_live(self._now_s())
        self.views.show_cursor(None)
        self._show_mode()

    def turn_pages(self, pages: float) -> None:
        if pages < 0:
            start_s = self.page_start_s() + pages * self.waves.span_s
            self.show_page(max(start_s, min(self.history.oldest_s, self.page_start_s())))
        elif self.page_start_s() + (1 + pages) * self.waves.span_s < self._now_s():
            super().turn_pages(pages)
        else:
            self._return()

    def go_to_start(self) -> None:
        self.show_page(self.history.oldest_s)

    def go_to_alarm(self, alarm: Alarm) -> None:
        if alarm.reviewable and alarm.id not in self._reviewed:
            self._to_review = alarm
        if alarm.reviewable and (onset_s := self._onset_s(alarm)) < alarm.raised_s:
            self.go_to(onset_s, ONSET_SHARE)
        else:
            super().go_to_alarm(alarm)

    def redraw_waves(self, start_s: float) -> None:
        if self.waves.start_s is None:
            self.show_live()
        else:
            self.show_page(start_s)

    def _now_s(self) -> float:
        return max(self.history.newest_s, self.state.status.time_s - 1)

    def _take_other(self, event: Event) -> None:
        if isinstance(event, Layout):
            return self.arrange(event)
        self.views.take(event)
        if isinstance(event, Status):
            self._heard_at = self._wall_s
        elif isinstance(event, SignalQuality) and (panel := self.waves.panels.get(event.kind)):
            panel.show_quality(event)
            panel.run_on(event.time_s - 1)
        elif isinstance(event, Notice):
            self.notice.setText(printable(f"{event.text}  {self._left_out}".strip(), 900))
            self.waves.placeholder.setText(printable(event.text, 900))
        elif isinstance(event, Alarm):
            self._take_alarm(event)
        elif isinstance(event, Row):
            self._note_onset(event)

    def _arrange_feedback(self, layout: Layout) -> None:
        quick = tuple(measure for name, measure in layout.measures.items() if name in layout.steps_s)
        if quick and (self.feedback is None or self.feedback.measures != quick):
            if self.feedback is not None:
                self.views.removeTab(self.views.indexOf(self.feedback))
                self.feedback.deleteLater()
            self.feedback = FeedbackPanel(quick)
            self.feedback.baseline_wanted.connect(lambda: self._send(Command("mark", NEW_BASELINE)))
            self.views.insertTab(self.views.count() - 1, self.feedback, "Live feedback")
            self.views.setCurrentWidget(self.feedback)

    def _take_chunk(self, chunk: Chunk) -> None:
        for panel in self.waves.panels.values():
            source = panel.source
            if (
                source.stream_id == chunk.stream_id
                and len(chunk.data) > max(source.rows)
                and len(chunk.times_s)
            ):
                samples = Samples(source, chunk.times_s, source.convert(chunk.data))
                self.history.add(samples)
                panel.add(samples)

    def _take_measurement(self, measurement: Measurement) -> None:
        name, readings = measurement.name, self.state.readings
        if name in self._unplotted and readings.latest(self._measures[name]).time_s != measurement.time_s:
            self._plot_latest(name)
        self.state.update(measurement, self._wall_s)
        if name in self.views.lines:
            self._unplotted.add(name)

    def _plot_latest(self, name: str) -> None:
        self._unplotted.discard(name)
        reading = self.state.readings.latest(self._measures[name])
        self.views.lines[name].add(reading.time_s, reading.value)

    def _take_alarm(self, alarm: Alarm) -> None:
        is_new = alarm.id not in self.alarm_list.alarms
        self.alarm_list.add(alarm)
        if is_new and alarm.priority == "high" and alarm.active:
            self._return()
        # While the past is on show, what its buttons stand for does not change under the user's hand.
        is_next = is_new and alarm.reviewable and (self.waves.start_s is None or self._to_review is None)
        if is_next or (self._to_review is not None and self._to_review.id == alarm.id):
            self._to_review = alarm

    def _note_onset(self, row: Row) -> None:
        span, raised_s = row_span(row), row.cells.get("raised_s")
        if span and isinstance(raised_s, int | float) and (raised_s, span[0]) not in self._onsets_s:
            self._onsets_s.append((raised_s, span[0]))

    def _onset_s(self, alarm: Alarm) -> float:
        """Of the episode that raised it, if an estimator has described one."""
        return dict(self._onsets_s).get(alarm.raised_s, alarm.raised_s)

    def _reading(self, measure: Measure) -> Reading:
        return self.state.reading(measure, self._wall_s)

    def _refresh(self, wall_s: float, is_silent: bool) -> None:
        status = self.state.status
        for name in list(self._unplotted):
            self._plot_latest(name)
        self.numbers.refresh(self._reading, self.state.all_alarms)
        self.views.refresh_values(self._reading)
        self.views.refresh_plots()
        if self.alarm_list.isVisible():
            self.alarm_list.refresh()
        if wall_s - self._moved_at >= BACK_TO_LIVE_S:
            self._return()
        if wall_s - self._edited_at >= EDITOR_OPEN_S:
            self._close_editor()
        for panel in self.waves.panels.values() if self.waves.start_s is None else ():
            panel.rescale()
            if is_silent:
                panel.blank()
        self.clock.setText(f"{datetime.now():%H:%M:%S}   elapsed {clock_text(status.time_s)}")
        speed = f"Running at {status.speed:.3g}x real time" if status.speed != 1 else ""
        self._warning.setText("   ".join(filter(None, (speed, self._speaker.problem))))
        if status.speed > PAGES_ABOVE_SPEED and not self._was_fast:
            self._was_fast = True
            self.views.span.setCurrentText("10 min")
        self.buttons["P"].setText(pause_text(status.audio_paused_s))
        self.buttons["A"].setEnabled(any(not alarm.acknowledged for alarm in self.state.all_alarms))
        self._show_mode()

    def _show_mode(self) -> None:
        start_s, alarm = self.waves.start_s, self._to_review
        self.past_bar.setVisible(start_s is not None)
        self.waves.set_frame(BACKGROUND if start_s is None else PAST)
        self.buttons["Space"].setText("Freeze (Space)" if start_s is None else "Back to live (Space)")
        if start_s is not None:
            end_s = start_s + self.waves.span_s
            ago = duration_text(round(max(0.0, self._now_s() - end_s)))
            is_kept = end_s > self.history.oldest_s
            left_s = max(0.0, BACK_TO_LIVE_S - (self._wall_s - self._moved_at))
            about = "Numbers and alarms are live" if is_kept else "These waveforms are no longer kept"
            self.past_bar.setText(f"NOT LIVE: {ago} ago.   {about}.   Back to live in {left_s:.0f} s.")
        is_seen = self._is_review_on_show()
        self.buttons["V"].setVisible(alarm is not None)
        for key in "CR":
            self.buttons[key].setVisible(is_seen)
        if alarm is not None:
            what = printable(alarm.name.replace("_", " "), 24).replace("&", "&&")
            self.buttons["V"].setText(f"View {what} at {clock_text(self._onset_s(alarm))} (V)")

    def _is_review_on_show(self) -> bool:
        if (alarm := self._to_review) is None:
            return False
        if self.waves.start_s is None:
            return alarm.active
        end_s = math.inf if alarm.cleared_s is None else alarm.cleared_s
        return self._onset_s(alarm) - self.waves.span_s < self.waves.start_s <= end_s

    def _return(self) -> None:
        if self.waves.start_s is not None:
            self.show_live()

    def _freeze(self) -> None:
        if self.waves.start_s is None:
            self.show_page(self.page_start_s())
        else:
            self.show_live()

    def _escape(self) -> None:
        if self.editor is None:
            self._return()
        self._close_editor()
        self.setFocus()

    def _banner_clicked(self, is_first: bool) -> None:
        if is_first and self.state.alarms:
            self.go_to_alarm(self.state.alarms[0])
        else:
            self.show_list(self.alarm_list)

    def _open_editor(self, tile: NumberTile) -> None:
        self._close_editor()
        self.editor = editor = LimitEditor(self, tile.measure, self.state.layout)
        editor.applied.connect(lambda target: self._send(Command("set_limits", target)))
        editor.closed.connect(self._close_editor)
        left = self.numbers.mapTo(self, QPoint()).x() - editor.width()
        editor.move(max(0, left), min(tile.mapTo(self, QPoint()).y(), self.height() - editor.height()))
        editor.show()
        editor.setFocus()
        self._edited_at = self._wall_s

    def _close_editor(self) -> None:
        if self.editor is not None:
            self.setFocus()
            self.editor.hide()
            self.editor.deleteLater()
            self.editor = None

    def _acknowledge(self) -> None:
        """Acknowledges by id, so that an alarm raised this very moment is not acknowledged unseen."""
        for alarm in self.state.all_alarms:
            if not alarm.acknowledged:
                self._send(Command("acknowledge", alarm.id))

    def _pause(self) -> None:
        self._send(Command("resume_audio" if self.state.status.audio_paused_s else "pause_audio"))

    def _mark(self) -> None:
        self._marks += 1
        self._send(Command("mark", self._mark_text.text().strip() or f"Mark {self._marks}"))
        self._mark_text.clear()
        self.setFocus()

    def _view(self) -> None:
        if self._to_review is not None:
            self.go_to_alarm(self._to_review)

    def _review(self, confirmed: bool) -> None:
        """No verdict is taken on an event that is not on show. It is shown first."""
        if self._to_review is None or not self._is_review_on_show():
            return self._view()
        self._send(Command("confirm" if confirmed else "reject", self._to_review.id))
        self._reviewed.append(self._to_review.id)
        self._to_review = None
        self._show_mode()

    def _add_controls(self) -> None:
        self.add_button(self.header, "A", "Acknowledge (A)", self._acknowledge)
        self.add_button(self.header, "P", pause_text(0), self._pause)
        self.add_button(self.controls, "Space", "Freeze (Space)", self._freeze)
        self.controls.addWidget(self._mark_text)
        self.add_button(self.controls, "M", "Mark (M)", self._mark)
        self.add_button(self.controls, "V", "", self._view)
        self.add_button(self.controls, "C", "Confirm (C)", lambda: self._review(True))
        self.add_button(self.controls, "R", "Reject (R)", lambda: self._review(False))
        self.controls.addStretch(1)
        self.bind("Esc End", self._escape)
        self.banner.clicked.connect(self._banner_clicked)
        self.banner.second_row.addWidget(self.alarms_off)
        self.numbers.limits_wanted.connect(self._open_editor)
        self.above_waves.addWidget(self.past_bar)
        self.past_bar.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.past_bar.setMinimumHeight(24)
        self.past_bar.paint_in("black", PAST)
        self.alarms_off.paint_in("black", ALARM_COLOURS["low"])
        self.alarms_off.hide()
        self.footer.insertWidget(1, self._warning)
        self._mark_text.returnPressed.connect(self._mark)
        self._mark_text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._mark_text.setFixedWidth(170)
        self._mark_text.setMaxLength(200)
        self._show_mode()
