"""One patient's monitor: samples in, events out."""

from collections import deque
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..stream import Alarm, Estimator, Kind, Measure, Measurement
from ..stream.engine.device_checks import DeviceFault
from ..stream.engine.engine import Engine
from ..stream.engine.lanes import Lanes
from ..stream.engine.schedule import EngineEvent
from ..stream.engine.stage import EstimatorFault
from ..stream.model.alarm import Priority
from ..stream.model.chunk import Chunk, Marker, Stream
from ..stream.model.events import Command, Event, InputTimeout, Layout, Notice, Status
from ..stream.model.inputs import NO_STREAM, apply_overrides, choose_inputs
from ..stream.model.kinds import UNITLESS, WAVEFORMS
from ..stream.model.quality import SignalQuality
from ..stream.model.short_steps import StepValues
from .alarms.board import AlarmBoard
from .alarms.rules import RuleWatch, watches
from .alarms.technical import Faults, TechnicalWatch
from .bedside_limits import BedsideLimits, LimitsRefused
from .config.plan import Plan


class Bed:
    """Monitors one patient: `attach` its streams and `push` their samples. Each method gives the new events.

    It joins an `Engine`, which makes the measurements, to the alarms. It does no I/O and reads no clock, so
    live monitoring and file analysis both use it, and get the same results.
    """

    def __init__(self, plan: Plan, lanes: Lanes | None = None) -> None:
        self.plan = plan
        self._board = AlarmBoard()
        self._engine = Engine(plan.builders(), lanes or Lanes())
        self.layout = Layout(plan.bed)
        measures = {m.name: m for estimator in self.estimators.values() for m in estimator.measures}
        self._rules = RuleWatch(plan.rules, measures, self._board)
        self._limits = BedsideLimits(plan.rules, self.estimators.values())
        self._technical = TechnicalWatch(self._board)
        self._used_kinds: set[Kind] = set()
        self._has_every_step = True
        self._ruled = {rule.measurement for rule in plan.rules.values()}
        self._on_layout: Callable[[list[Event]], object] = lambda events: None
        self._reviewable: deque[Alarm] = deque(maxlen=100)

    @property
    def estimators(self) -> dict[str, Estimator[Any]]:
        return {name: stage.estimator for name, stage in self._engine.stages.items()}

    @property
    def shown(self) -> list[Alarm]:
        return self._board.shown

    @property
    def is_paused(self) -> bool:
        return self._engine.is_paused

    def is_watched(self, kind: Kind) -> bool:
        """Whether its loss is an alarm. A pleth or breathing wave that is only drawn may come and go."""
        return kind not in UNITLESS or kind in self._used_kinds or kind in self.plan.expect

    def finished_s(self, kind: Kind | None = None) -> int:
        """The end of the newest whole second of one input, or of any."""
        return self._engine.time_s if kind is None else self._engine.finished_s(kind)

    def step_s(self, stream_id: str) -> float:
        return self._engine.step_s(stream_id)

    def go_live(
        self,
        at_once: Callable[[Sequence[object]], object],
        is_step_due: Callable[[], bool],
        are_alarms_due: Callable[[], bool] = lambda: False,
    ) -> None:
        """Hand each layout and the results of short steps to `at_once`, before any other work.

        From now on those results become `Measurement`s only at whole seconds, or for an alarm rule:
        thousands a second would swamp the broker and the database.
        """
        self._on_layout = self._engine.on_short_steps = at_once
        self._engine.give_way(is_step_due, are_alarms_due)
        self._has_every_step = False

    def hold(self, names: Collection[str]) -> None:
        self._engine.hold(names)

    def give_turn(self, name: str) -> tuple[bool, list[Event]]:
        has_run, outcome = self._engine.give_turn(name)
        return has_run, self._watch(outcome)

    def kinds_behind(self, name: str) -> tuple[Kind, ...]:
        return self._engine.kinds_behind(name)

    def is_behind_alarm(self, name: str) -> bool:
        return self._engine.stages[name].is_behind_alarm

    def can_run(self, name: str) -> bool:
        return name in self._engine.running

    def start_at(self, second: int) -> None:
        self._engine.start_at(second)

    def status(self, time_s: float, speed: float, wall_s: float) -> Status:
        audio = self._board.audio
        return Status(time_s, speed, audio.audible(self.shown, wall_s), audio.left_s(wall_s))

    def set_technical(
        self, name: str, source: str, time_s: float, message: str, priority: Priority | None = None
    ) -> list[Alarm]:
        return self._board.technical(name, source, time_s, message, priority)

    def set_live_faults(self, faults: Faults, time_s: float, is_starting: bool) -> list[Alarm]:
        return self._technical.update_live(faults, time_s, is_starting)

    def attach(self, streams: Iterable[Stream]) -> list[Event]:
        """Add streams, or replace those with the same id."""
        known = {stream.id: stream for stream in self.layout.streams}
        known |= {stream.id: apply_overrides(stream, self.plan.channels) for stream in streams}
        inputs, notes = choose_inputs(list(known.values()))
        for kind in set(self._engine.inputs) - set(inputs):
            # Its stream has come back without it. Its old rows now hold something else, so nothing feeds it.
            inputs[kind] = replace(self._engine.inputs[kind], stream_id=NO_STREAM)
        events: list[Event] = []
        for kind, source in inputs.items():
            old = self._engine.inputs.get(kind)
            if kind in WAVEFORMS and source != old:
                self._technical.watch(source)
                gone = set(old.labels if old else ()) - set(source.labels)
                events += self._rules.forget_channels(gone, self._engine.time_s)
        self._engine.set_inputs(inputs)
        self._used_kinds = self._engine.used_kinds
        self.layout = self._describe(tuple(known.values()), notes)
        self._on_layout([self.layout])
        return [self.layout, *events]

    def resume(self, earlier: Iterable[Alarm]) -> list[Event]:
        """Take over the alarms that were shown before a restart, which must not look like a recovery."""
        events: list[Event] = []
        for alarm in earlier:
            events += self._board.restore(alarm)
            if alarm.active and not (self._technical.resume(alarm) or self._rules.resume(alarm)):
                events += self._board.clear(alarm.name, alarm.source, 0.0)
        return events

    def push(self, item: Chunk | Marker) -> list[Event]:
        return [item, *self._watch(self._engine.push(item))]

    def close_until(self, time_s: float, kinds: Iterable[Kind] | None = None) -> list[Event]:
        """Stop waiting for samples from before `time_s`."""
        events: list[Event] = []
        for kind in list(self._engine.inputs if kinds is None else kinds):
            before = self._engine.finished_s(kind)
            outcome = self._watch(self._engine.close_until(kind, time_s))
            if (second := self._engine.finished_s(kind)) > before:
                events += [InputTimeout(kind, before, second), *outcome]
        return events

    def collect(self) -> list[Event]:
        return self._watch(self._engine.collect())

    def finish(self) -> list[Event]:
        return self._watch(self._engine.finish())

    def apply_command(self, command: Command, wall_s: float) -> list[Event]:
        events: list[Event] = [command]
        match command.action:
            case "acknowledge":
                events += self._board.acknowledge(command.time_s, command.target)
            case "pause_audio":
                self._board.audio.pause(self._board.shown, wall_s)
            case "resume_audio":
                self._board.audio.resume()
            case "mark":
                events += self.push(Marker(command.time_s, command.target))
            case "confirm" | "reject":
                events += self._review(command)
            case "set_limits":
                return self._set_limits(command)
        return events

    def _set_limits(self, command: Command) -> list[Event]:
        """A command that is refused is not passed on, so it is neither recorded nor kept."""
        try:
            told = self._limits.change(command)
        except LimitsRefused as error:
            return [Notice(command.time_s, f"Alarm limits were not changed: {error}.")]
        self.layout = replace(self.layout, **self._rule_fields(self.layout.measures))
        alarms = self._rules.set_rules(self._limits.on, command.time_s)
        notice = Notice(command.time_s, f"Alarm limits ({command.by}): {told}.")
        return [command, self.layout, notice, *alarms] if told else []

    def _rule_fields(self, measured: Container[str]) -> dict[str, Any]:
        """The fields of a layout that hold rules."""
        limits = self._limits
        groups = {"rules": limits.on, "rules_off": limits.off, "configured_rules": limits.configured}
        return {
            key: {name: rule for name, rule in rules.items() if rule.measurement in measured}
            for key, rules in groups.items()
        }

    def _review(self, command: Command) -> list[Event]:
        versions = [alarm for alarm in self._reviewable if alarm.id == command.target]
        if not versions:
            return []
        alarm = versions[-1]
        events: list[Event] = [*self._board.acknowledge(command.time_s, alarm.id)]
        for stage in self._engine.running.values():
            if any(measure.name == alarm.measurement for measure in stage.estimator.measures):
                events += self._watch(stage.review(alarm, command.action == "confirm", command.time_s))
        return events

    def _watch(self, outcome: Iterable[EngineEvent]) -> list[Event]:
        events: list[Event] = []
        for event in outcome:
            if isinstance(event, EstimatorFault):
                events += self.set_technical(event.alarm, event.estimator, event.time_s, event.message)
                continue
            if isinstance(event, DeviceFault):
                message = event.message if event.kind in self._used_kinds else ""
                events += self.set_technical(event.alarm, event.kind, event.time_s, message)
                continue
            events.append(event)
            if isinstance(event, StepValues):
                if self._has_every_step or event.time_s % 1 == 0 or event.measure.name in self._ruled:
                    events += self._watch(event.measurements())
            elif isinstance(event, Measurement):
                if alarms := self._rules.update(event):
                    events += alarms
                    self._reviewable += (alarm for alarm in alarms if alarm.reviewable)
            elif isinstance(event, SignalQuality) and self.is_watched(event.kind):
                events += self._technical.update(event, event.kind in self._used_kinds)
        return events

    def _describe(self, streams: tuple[Stream, ...], notes: list[str]) -> Layout:
        engine = self._engine
        views: dict[str, tuple[Measure, ...]] = {}
        windows_s: dict[str, float] = {}
        rests_on: dict[str, tuple[Kind, ...]] = {}
        for name, stage in engine.running.items():
            if (estimator := stage.estimator).view or estimator.measures:
                usual_s = getattr(estimator.settings, "window_s", estimator.warmup_s)
                windows_s |= {measure.name: measure.window_s or usual_s for measure in estimator.measures}
                rests_on |= {measure.name: engine.kinds_behind(name) for measure in estimator.measures}
                view = estimator.view or name
                views[view] = views.get(view, ()) + estimator.measures
        measured = {measure.name for measures in views.values() for measure in measures}
        rules = {name: rule for name, rule in self._limits.on.items() if rule.measurement in measured}

        labels = [label for source in engine.inputs.values() for label in source.labels]
        for name, rule in rules.items():
            if rule.channel and not any(watches(rule, label) for label in labels):
                notes.append(f"The alarm '{name}' cannot fire: there is no channel '{rule.channel}'.")
        visible = {
            name for name, estimator in self.estimators.items() if estimator.view or estimator.measures
        }
        running = tuple(name for name in engine.running if name in visible)
        left_out = {name: reason for name, reason in engine.left_out.items() if name in visible}
        about = (streams, dict(engine.inputs), views, rules, running, left_out, tuple(notes))
        short = [stage for stage in engine.running.values() if stage.per_s > 1]
        steps_s = {measure.name: 1 / stage.per_s for stage in short for measure in stage.estimator.measures}
        layout = Layout(self.plan.bed, *about, windows_s, rests_on, steps_s)
        return replace(layout, **self._rule_fields(measured))
