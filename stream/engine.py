"""Runs estimators on whole seconds, each as soon as its own inputs have that second.

So a slow or dead stream delays only what depends on it, and no result depends on how the samples were
chunked or on the order in which streams arrived.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .chunk import Chunk, Marker
from .estimator import Estimator
from .frame import Frame, Signal
from .inputs import Input
from .kinds import WAVEFORMS, Kind
from .lanes import Lanes
from .quality import Quality, SignalQuality
from .seconds import EPSILON_S, SecondCutter
from .stage import Outcome, Stage

EngineEvent = Outcome | SignalQuality
KIND_NAMES = frozenset(Kind)


def _key(estimator: str) -> str:
    """Keeps an estimator apart from the signal of the same name, which is what `needs` means by it."""
    return f"{estimator} estimator" if estimator in KIND_NAMES else estimator


class Engine:
    def __init__(self, builders: Mapping[str, Callable[[], Estimator[Any]]], lanes: Lanes) -> None:
        """`builders` lists each estimator after those that it needs or uses."""
        self.stages = {name: Stage(name, build, lanes) for name, build in builders.items()}
        self.inputs: dict[Kind, Input] = {}
        self.running: dict[str, Stage] = {}
        self.left_out: dict[str, str] = {}
        self._kinds: dict[str, list[Kind]] = {}  # what each estimator rests on, directly or not
        self._cutters: dict[Kind, SecondCutter] = {}
        self._next: dict[str, int] = {}  # the second that each input and estimator has yet to finish
        self._frames: dict[int, tuple[Frame, dict[str, Quality]]] = {}  # with what has no result, and why
        self._oldest = 0
        self.set_inputs({})

    @property
    def time_s(self) -> int:
        """The end of the newest whole second."""
        return max(self._next.values(), default=self._oldest)

    @property
    def used_kinds(self) -> set[Kind]:
        return {kind for name in self.running for kind in self._kinds[name]}

    def kinds_behind(self, name: str) -> tuple[Kind, ...]:
        return tuple(self._kinds[name])

    def finished_s(self, kind: Kind) -> int:
        return self._next[kind]

    def start_at(self, second: int) -> None:
        """Before any data: begin here, and do not report the time before as missing."""
        self._oldest = second
        self._next = dict.fromkeys(self._next, second)
        for cutter in self._cutters.values():
            cutter.next_second = second

    def set_inputs(self, inputs: Mapping[Kind, Input]) -> None:
        """Add or replace inputs, and work out which estimators can run."""
        now = self.time_s
        for kind, source in inputs.items():
            second = self._next.setdefault(kind, now)
            if kind in WAVEFORMS and source != self.inputs.get(kind):
                self._cutters[kind] = SecondCutter(source, second)
            self.inputs[kind] = source
        self.running, self.left_out = {}, {}
        for name, stage in self.stages.items():
            if reason := self._why_not(stage.estimator):
                self.left_out[name] = reason
                self._next.pop(_key(name), None)
                continue
            self.running[name] = stage
            self._next.setdefault(_key(name), now)
            sources = (*stage.estimator.needs, *stage.estimator.uses)
            kinds = [[Kind(s)] if s in KIND_NAMES else self._kinds.get(s, []) for s in sources]
            self._kinds[name] = sorted({kind for group in kinds for kind in group if kind in self.inputs})

    def push(self, item: Chunk | Marker) -> list[EngineEvent]:
        if isinstance(item, Marker):
            if item.kind in self.inputs:  # a late one joins the first second that is still open
                second = max(math.floor(item.time_s), self._next[item.kind])
                self._frame(second)[0].markers.setdefault(item.kind, []).append(item)
            return []
        events: list[EngineEvent] = []
        for kind, cutter in self._cutters.items():
            if cutter.source.stream_id == item.stream_id:
                events += self._file(kind, cutter.push(item.times_s, item.data))
        return events + self._run() if events else events

    def close_until(self, kind: Kind, time_s: float) -> list[EngineEvent]:
        """Nothing more of this kind will come from before `time_s`."""
        second = math.floor(time_s + EPSILON_S)
        if second <= self._next[kind]:
            return []
        if kind in self._cutters:
            return self._file(kind, self._cutters[kind].close_until(second)) + self._run()
        self._next[kind] = second
        return self._run()

    def collect(self) -> list[EngineEvent]:
        """Results that the slow lane has finished since the last call."""
        return [event for stage in self.running.values() for event in stage.collect(self.time_s)]

    def finish(self) -> list[EngineEvent]:
        return [event for stage in self.running.values() for event in stage.finish(self.time_s)]

    def _why_not(self, estimator: Estimator[Any]) -> str | None:
        for need in estimator.needs:
            if need in self.left_out and need not in KIND_NAMES:
                return self.left_out[need]
            if need in KIND_NAMES and need not in self.inputs:
                return f"no {need.upper()}"
        return estimator.unsuited(self.inputs)

    def _frame(self, second: int) -> tuple[Frame, dict[str, Quality]]:
        if second not in self._frames:
            self._frames[second] = (Frame(second + 1), {})
        return self._frames[second]

    def _file(self, kind: Kind, signals: list[Signal]) -> list[EngineEvent]:
        events: list[EngineEvent] = []
        for signal in signals:
            frame, absent = self._frame(self._next[kind])
            frame.signals[kind] = signal
            if signal.gap:
                absent[kind] = Quality.MISSING
            self._next[kind] += 1
            events.append(SignalQuality(float(frame.end_s), kind, signal.labels, signal.quality))
        return events

    def _run(self) -> list[EngineEvent]:
        events: list[EngineEvent] = []
        # Second by second, so that a backlog comes out in time order.
        while stages := [stage for stage in self.running.values() if self._is_ready(stage)]:
            second = min(self._next[_key(stage.name)] for stage in stages)
            frame, absent = self._frame(second)
            for name, stage in self.running.items():
                if self._next[_key(name)] == second and self._is_ready(stage):
                    blocked = next((absent[need] for need in stage.estimator.needs if need in absent), None)
                    outcome, came_through = stage.run(frame, self._kinds[name], blocked)
                    events += outcome
                    self._next[_key(name)] += 1
                    if not came_through:
                        absent[_key(name)] = blocked or Quality.FAILED
        while self._oldest < min(self._next.values(), default=0):
            self._frames.pop(self._oldest, None)
            self._oldest += 1
        return events

    def _is_ready(self, stage: Stage) -> bool:
        second = self._next[_key(stage.name)]
        sources = (*stage.estimator.needs, *stage.estimator.uses)
        finished = [self._next[source] for source in sources if source in self._next]
        return bool(finished) and min(finished) > second
