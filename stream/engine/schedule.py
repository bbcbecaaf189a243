"""Running the estimators that share one step, each as soon as its own inputs have the next frame."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import cast

from ..errors import InputError
from ..model.chunk import Chunk, Marker
from ..model.events import Notice
from ..model.frame import Frame, Signal
from ..model.inputs import Input
from ..model.kinds import EVENTS, WAVEFORMS, Kind
from ..model.measurement import Measure
from ..model.quality import Quality, SignalQuality
from .device_checks import DeviceChecks, DeviceFault
from .second_cutter import EPSILON_S, SecondCutter
from .stage import Outcome, Stage
from .step_cutter import StepCutter
from .trend_cutter import TrendCutter, is_trend

EngineEvent = Outcome | SignalQuality | DeviceFault | Notice
Node = Kind | Stage  # what an estimator can depend on: an input, or another estimator
MAX_JOB_WAIT_S = 300  # of signal, so that a job that hangs cannot make frames pile up for ever
# Live, a second's markers are complete only some time after it. Short steps get them this long after the
# second began, so that they never have to wait for them.
MARKER_DELAY_S = 2


class Schedule:
    """Counts time in frames, of which there are `per_s` a second."""

    def __init__(self, stages: Mapping[str, Stage], per_s: int) -> None:
        """`stages` holds those of every step, each after those that it needs or uses."""
        self.per_s = per_s
        self.stages = {name: stage for name, stage in stages.items() if stage.per_s == per_s}
        self.inputs: dict[Kind, Input] = {}
        self.running: dict[str, Stage] = {}
        self.left_out: dict[str, str] = {}
        # Asked before an estimator runs on the newest frame. If it says so, that one waits for `collect`.
        self.should_pause: Callable[[Stage], bool] = lambda stage: False
        self.is_paused = False
        self.kinds: dict[Node, list[Kind]] = {}  # the inputs that each rests on, directly or not
        self._needs = {s: _nodes(s, s.estimator.needs, stages) for s in self.stages.values()}
        self._sources = {s: needs + _nodes(s, s.estimator.uses, stages) for s, needs in self._needs.items()}
        self._readable: dict[Node, dict[str, Measure]] = {}  # its own measures, and those behind it
        for stage, sources in self._sources.items():
            behind = {name: m for node in sources for name, m in self._readable.get(node, {}).items()}
            self._readable[stage] = behind | {measure.name: measure for measure in stage.estimator.measures}
            stage.is_needed = any(stage in others for others in self._sources.values())
        for stage, sources in reversed(self._sources.items()):
            for source in sources:
                if isinstance(source, Stage):
                    source.is_behind_alarm |= stage.is_behind_alarm
        self._marker_delay = 0 if per_s == 1 else MARKER_DELAY_S * per_s
        self._cutters: dict[Kind, SecondCutter | TrendCutter | StepCutter] = {}
        self._checks: dict[Kind, DeviceChecks] = {}
        self._next: dict[Node, int] = {}  # the first frame that each has not finished
        self._frames: dict[int, tuple[Frame, dict[Node, Quality]]] = {}  # with what has no result, and why
        self._oldest = 0

    @property
    def time_s(self) -> int:
        """The newest whole second that any input or estimator has finished."""
        return max(self._next.values(), default=self._oldest) // self.per_s

    def finished_s(self, kind: Kind) -> int:
        return self._next[kind] // self.per_s

    def reads(self, stream_id: str) -> bool:
        return any(cutter.source.stream_id == stream_id for cutter in self._cutters.values())

    def start_at(self, second: int) -> None:
        self._oldest = second * self.per_s
        self._next = {node: self._first_frame(node, second) for node in self._next}
        self._cutters = {kind: self._cutter(self.inputs[kind], self._oldest) for kind in self._cutters}

    def set_inputs(self, inputs: Mapping[Kind, Input], now_s: int) -> None:
        for kind, source in inputs.items():
            # Whole seconds are cut from every input, since they also give its quality.
            if self.per_s == 1 or any(kind in sources for sources in self._sources.values()):
                first = self._next.setdefault(kind, self._first_frame(kind, now_s))
                if kind in WAVEFORMS and source != self.inputs.get(kind):
                    self._cutters[kind] = self._cutter(source, first)
                    self._checks[kind] = DeviceChecks(source)
                self.kinds[kind] = [kind]
            self.inputs[kind] = source
        self.running, self.left_out = {}, {}
        for name, stage in self.stages.items():
            if reason := self._why_not(stage):
                self.left_out[name] = reason
                self._next.pop(stage, None)
                continue
            self.running[name] = stage
            self._next.setdefault(stage, max(now_s * self.per_s, self._oldest))
            self.kinds[stage] = sorted({k for node in self._sources[stage] for k in self.kinds.get(node, ())})

    def push(self, item: Chunk | Marker) -> list[EngineEvent]:
        if isinstance(item, Marker):
            if item.kind in self._next:  # a late one joins the first second that is still open
                frame = max(self._first_frame(item.kind, math.floor(item.time_s)), self._next[item.kind])
                self._frame(frame)[0].markers.setdefault(item.kind, []).append(item)
            return []
        cut = {
            kind: signals
            for kind, cutter in self._cutters.items()
            if cutter.source.stream_id == item.stream_id and (signals := cutter.push(item.times_s, item.data))
        }
        return self._run(cut) if cut else []

    def close_until(self, kind: Kind, time_s: float) -> list[EngineEvent]:
        frame = self._first_frame(kind, math.floor(time_s + EPSILON_S))
        if frame <= self._next.get(kind, math.inf):
            return []
        if kind in self._cutters:
            return self._run({kind: self._cutters[kind].close_until(frame)})
        self._next[kind] = frame
        return self._run({})

    def collect(self, now_s: float) -> list[EngineEvent]:
        events: list[EngineEvent] = [e for stage in self.running.values() for e in stage.collect(now_s)]
        return events + self._run({})

    def _first_frame(self, node: Node, second: int) -> int:
        return second * self.per_s + (self._marker_delay if node in EVENTS else 0)

    def _cutter(self, source: Input, first: int) -> SecondCutter | TrendCutter | StepCutter:
        if self.per_s > 1:
            return StepCutter(source, first, self.per_s)
        return (TrendCutter if is_trend(source) else SecondCutter)(source, first)

    def _why_not(self, stage: Stage) -> str | None:
        for need in self._needs[stage]:
            if need not in self._next:
                return self.left_out[need.name] if isinstance(need, Stage) else f"no {need.upper()}"
        return stage.estimator.unsuited(self.inputs)

    def _frame(self, number: int) -> tuple[Frame, dict[Node, Quality]]:
        if number not in self._frames:
            # Only a short step makes it fractional, and estimators of whole seconds rely on an integer.
            end_s = number + 1 if self.per_s == 1 else cast(int, (number + 1) / self.per_s)
            self._frames[number] = (Frame(end_s), {})
        return self._frames[number]

    def _run(self, cut: Mapping[Kind, list[Signal]]) -> list[EngineEvent]:
        events = [event for kind, signals in cut.items() for event in self._store(kind, signals)]
        self.is_paused = False
        # Frame by frame, so that a backlog comes out in time order.
        while stages := [stage for stage in self.running.values() if self._is_ready(stage)]:
            number = min(self._next[stage] for stage in stages)
            frame, absent = self._frame(number)
            for stage in self.running.values():
                if self._next[stage] == number and self._is_ready(stage):
                    blocked = next((absent[need] for need in self._needs[stage] if need in absent), None)
                    frame._readable = self._readable[stage]
                    outcome, has_run = stage.run(frame, self.kinds[stage], blocked)
                    events += outcome
                    self._next[stage] += 1
                    if not has_run:
                        absent[stage] = blocked or Quality.FAILED
        while self._oldest < min(self._next.values(), default=0):
            self._frames.pop(self._oldest, None)
            self._oldest += 1
        return events

    def _store(self, kind: Kind, signals: list[Signal]) -> list[EngineEvent]:
        events: list[EngineEvent] = []
        for signal in signals:
            frame, absent = self._frame(self._next[kind])
            if self.per_s == 1:
                signal, faults = self._checks[kind].update(signal, frame.end_s)
                events += faults
            frame.signals[kind] = signal
            if signal.gap:
                absent[kind] = Quality.MISSING
            self._next[kind] += 1
            if self.per_s == 1:
                events.append(SignalQuality(float(frame.end_s), kind, signal.labels, signal.quality))
        return events

    def _is_ready(self, stage: Stage) -> bool:
        if stage.is_held and not stage.has_turn:
            return False
        number, has_source = self._next[stage], False
        for node in self._sources[stage]:
            if node in self._next:
                if self._finished(node) <= number:
                    return False
                has_source = True
        if has_source and self.should_pause(stage) and number + 1 >= self.time_s * self.per_s:
            self.is_paused = True
            return False
        return has_source

    def _finished(self, node: Node) -> float:
        """Live, a frame's slow results come later. Waiting for them keeps live and file results equal."""
        number = self._next[node]
        if not isinstance(node, Stage) or (awaited_s := node.awaited_s) is None:
            return number
        return max(round(awaited_s * self.per_s) - 1, number - MAX_JOB_WAIT_S * self.per_s)


def _nodes(stage: Stage, names: Iterable[str], stages: Mapping[str, Stage]) -> list[Node]:
    """A name is that of a signal, else of an estimator, else of one of an estimator's measurements."""
    owners = {m.name: other for other in stages.values() for m in other.estimator.measures} | dict(stages)
    nodes: list[Node] = [Kind(name) if name in set(Kind) else owners[name] for name in names]
    for node in nodes:
        if isinstance(node, Stage) and node.per_s != stage.per_s:
            raise InputError(
                f"'{stage.name}' has a step of {1 / stage.per_s:g} s, so it cannot depend on '{node.name}', "
                f"whose step is {1 / node.per_s:g} s. Give it the same step_s."
            )
    return nodes
