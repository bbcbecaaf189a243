"""One bed: samples in, events out. Live monitoring and file analysis both go through here."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..stream.alarm import Alarm
from ..stream.chunk import Chunk, Marker, Stream
from ..stream.engine import Engine, EngineEvent
from ..stream.events import Command, Event, GaveUp, Layout, Notice
from ..stream.files.own import OwnRecording
from ..stream.files.recording import Recording
from ..stream.inputs import NO_STREAM, apply_overrides, choose_inputs
from ..stream.kinds import WAVEFORMS, Kind
from ..stream.lanes import Lanes
from ..stream.measurement import Measure, Measurement
from ..stream.quality import SignalQuality
from ..stream.stage import Trouble
from .board import AlarmBoard
from .plan import Plan
from .relive import relive
from .rules import RuleWatch, watches
from .signal_watch import SignalWatch


class Bed:
    def __init__(self, plan: Plan, lanes: Lanes | None = None) -> None:
        self.plan = plan
        self.board = AlarmBoard()
        self.engine = Engine(plan.builders(), lanes or Lanes())
        self.layout = Layout(plan.bed)
        measures = {m.name: m for stage in self.engine.stages.values() for m in stage.estimator.measures}
        self._rules = RuleWatch(plan.rules, measures, self.board)
        self._signals: dict[Kind, SignalWatch] = {}
        self._used_kinds: set[Kind] = set()
        self._reviewable: deque[Alarm] = deque(maxlen=100)

    def attach(self, streams: Iterable[Stream]) -> list[Event]:
        """Add streams, or replace those with the same id."""
        known = {stream.id: stream for stream in self.layout.streams}
        known |= {stream.id: apply_overrides(stream, self.plan.channels) for stream in streams}
        inputs, notes = choose_inputs(list(known.values()))
        for kind in set(self.engine.inputs) - set(inputs):
            # Its stream has come back without it. Its old rows now hold something else, so nothing feeds it.
            inputs[kind] = replace(self.engine.inputs[kind], stream_id=NO_STREAM)
        events: list[Event] = []
        for kind, source in inputs.items():
            old = self.engine.inputs.get(kind)
            if kind in WAVEFORMS and source != old:
                self._signals[kind] = SignalWatch(source, self.board)
                gone = set(old.labels if old else ()) - set(source.labels)
                events += self._rules.forget_channels(gone, self.engine.time_s)
        self.engine.set_inputs(inputs)
        self._used_kinds = self.engine.used_kinds
        self.layout = self._describe(tuple(known.values()), notes)
        return [self.layout, *events]

    def resume(self, earlier: Iterable[Alarm]) -> list[Event]:
        """Take over the alarms that were shown before a restart. A restart is no recovery.

        Technical conditions are found again within seconds, so only a lost signal is carried on.
        """
        events: list[Event] = []
        for alarm in earlier:
            events += self.board.restore(alarm)
            if alarm.active and alarm.name != "signal_lost" and not self._rules.resume(alarm):
                events += self.board.clear(alarm.name, alarm.source, 0.0)
        return events

    def push(self, item: Chunk | Marker) -> list[Event]:
        return [item, *self._watch(self.engine.push(item))]

    def close_until(self, time_s: float, kinds: Iterable[Kind] | None = None) -> list[Event]:
        """Stop waiting for samples from before `time_s`."""
        events: list[Event] = []
        for kind in list(self.engine.inputs if kinds is None else kinds):
            before = self.engine.finished_s(kind)
            outcome = self._watch(self.engine.close_until(kind, time_s))
            if (second := self.engine.finished_s(kind)) > before:
                events += [GaveUp(kind, before, second), *outcome]
        return events

    def collect(self) -> list[Event]:
        return self._watch(self.engine.collect())

    def finish(self) -> list[Event]:
        return self._watch(self.engine.finish())

    def obey(self, command: Command, wall_s: float) -> list[Event]:
        events: list[Event] = [command]
        match command.action:
            case "acknowledge":
                events += self.board.acknowledge(command.time_s, command.target)
            case "pause_audio":
                self.board.audio.pause(self.board.shown, wall_s)
            case "resume_audio":
                self.board.audio.resume()
            case "mark":
                events += self.push(Marker(command.time_s, command.target))
            case "confirm" | "reject":
                events += self._review(command)
        return events

    def play(self, recording: Recording) -> Iterator[list[Event]]:
        """Run a whole recording, a block at a time."""
        if isinstance(recording, OwnRecording):
            yield from relive(self, recording)
            return
        yield [*self.attach(recording.streams), *(Notice(0.0, warning) for warning in recording.warnings)]
        for block in recording.blocks():
            yield [event for item in block.items for event in self.push(item)] + self.close_until(block.end_s)
        yield self.finish()

    def _review(self, command: Command) -> list[Event]:
        versions = [alarm for alarm in self._reviewable if alarm.id == command.target]
        if not versions:
            return []
        alarm = versions[-1]
        events: list[Event] = [*self.board.acknowledge(command.time_s, alarm.id)]
        for stage in self.engine.running.values():
            if any(measure.name == alarm.measurement for measure in stage.estimator.measures):
                events += self._watch(stage.review(alarm, command.action == "confirm", command.time_s))
        return events

    def _watch(self, outcome: Iterable[EngineEvent]) -> list[Event]:
        events: list[Event] = []
        for event in outcome:
            if isinstance(event, Trouble):
                priority = "low" if event.alarm == "estimator_late" else "medium"
                events += self.board.technical(
                    event.alarm, event.estimator, event.time_s, event.message, priority
                )
                continue
            events.append(event)
            if isinstance(event, Measurement):
                if alarms := self._rules.update(event):
                    events += alarms
                    self._reviewable += (alarm for alarm in alarms if alarm.reviewable)
            elif isinstance(event, SignalQuality):
                events += self._signals[event.kind].update(event, event.kind in self._used_kinds)
        return events

    def _describe(self, streams: tuple[Stream, ...], notes: list[str]) -> Layout:
        engine = self.engine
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
        rules = {name: rule for name, rule in self.plan.rules.items() if rule.measurement in measured}

        labels = [label for source in engine.inputs.values() for label in source.labels]
        for name, rule in rules.items():
            if rule.channel and not any(watches(rule, label) for label in labels):
                notes.append(f"The alarm '{name}' cannot fire: there is no channel '{rule.channel}'.")

        def is_visible(name: str) -> bool:
            return bool(engine.stages[name].estimator.view or engine.stages[name].estimator.measures)

        running = tuple(filter(is_visible, engine.running))
        left_out = {name: reason for name, reason in engine.left_out.items() if is_visible(name)}
        return Layout(
            self.plan.bed,
            streams,
            dict(engine.inputs),
            views,
            rules,
            running,
            left_out,
            tuple(notes),
            windows_s,
            rests_on,
        )
