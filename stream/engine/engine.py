"""Running one bed's estimators."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from ..model.chunk import Chunk, Marker
from ..model.estimator import Estimator
from ..model.inputs import Input
from ..model.kinds import Kind
from .lanes import Lanes
from .schedule import EngineEvent, Schedule
from .stage import Stage

CATCH_UP_S = 30


class Engine:
    """Cuts the samples of one bed into frames of signal time, and runs the estimators on each.

    A frame is a whole second, or the shorter step that an estimator asks for. An estimator runs as soon as
    its own inputs have the frame. So a slow or dead stream delays only what depends on it, and no result
    depends on chunk sizes or on the order in which streams arrive.
    """

    def __init__(self, builders: Mapping[str, Callable[[], Estimator[Any]]], lanes: Lanes) -> None:
        """`builders` lists each estimator after those that it needs or uses."""
        self.stages = {name: Stage(name, build, lanes) for name, build in builders.items()}
        # Called with the results of short steps, before the work on whole seconds can delay them.
        self.on_short_steps: Callable[[list[EngineEvent]], object] = lambda events: None
        self._seconds = Schedule(self.stages, 1)
        rates = sorted({stage.per_s for stage in self.stages.values()} - {1}, reverse=True)
        self._short = [Schedule(self.stages, per_s) for per_s in rates]
        self.set_inputs({})

    @property
    def inputs(self) -> dict[Kind, Input]:
        return self._seconds.inputs

    @property
    def time_s(self) -> int:
        """The end of the newest whole second."""
        return self._seconds.time_s

    @property
    def is_paused(self) -> bool:
        """Whether work on a whole second is waiting for `collect`."""
        return self._seconds.is_paused

    @property
    def used_kinds(self) -> set[Kind]:
        return {kind for name in self.running for kind in self.kinds_behind(name)}

    def kinds_behind(self, name: str) -> tuple[Kind, ...]:
        return tuple(next(s.kinds[self.stages[name]] for s in self._schedules if name in s.stages))

    def finished_s(self, kind: Kind) -> int:
        return self._seconds.finished_s(kind)

    def step_s(self, stream_id: str) -> float:
        """The shortest step into which a stream is cut."""
        return next((1 / schedule.per_s for schedule in self._short if schedule.reads(stream_id)), 1.0)

    def give_way(self, is_step_due: Callable[[], bool], are_alarms_due: Callable[[], bool]) -> None:
        """Put off work on the newest second: all of it for a short step, and that which no alarm needs."""
        self._seconds.should_pause = lambda stage: (
            (not stage.is_behind_alarm and are_alarms_due())
            or (any(schedule.running for schedule in self._short) and is_step_due())
        )

    def start_at(self, second: int) -> None:
        """Before any data: begin here, and do not report the time before as missing."""
        for schedule in self._schedules:
            schedule.start_at(second)

    def set_inputs(self, inputs: Mapping[Kind, Input]) -> None:
        """Add or replace inputs, and work out which estimators can run."""
        now_s = self.time_s
        for schedule in self._schedules:
            schedule.set_inputs(inputs, now_s)
        reasons = {name: why for schedule in self._schedules for name, why in schedule.left_out.items()}
        self.left_out = {name: reasons[name] for name in self.stages if name in reasons}
        self.running = {name: stage for name, stage in self.stages.items() if name not in reasons}

    def hold(self, names: Collection[str]) -> None:
        """These estimators are not ready. Their frames are kept, and they catch up once they are."""
        for name, stage in self.stages.items():
            stage.is_held = name in names
            # Compiling and catching up skip slow jobs, which is no fault.
            stage.may_skip_until_s = math.inf if names else self.time_s + CATCH_UP_S

    def give_turn(self, name: str) -> tuple[bool, list[EngineEvent]]:
        """Let an estimator that is held take one frame. Says whether it had one waiting."""
        stage = self.stages[name]
        stage.has_turn = True
        events = self.collect()
        has_run, stage.has_turn = not stage.has_turn, False
        return has_run, events

    def push(self, item: Chunk | Marker) -> list[EngineEvent]:
        return self._each(lambda schedule: schedule.push(item))

    def close_until(self, kind: Kind, time_s: float) -> list[EngineEvent]:
        """Nothing more of this kind will come from before `time_s`."""
        return self._each(lambda schedule: schedule.close_until(kind, time_s))

    def collect(self) -> list[EngineEvent]:
        """Results that the slow lane has finished, and those that were waiting for them."""
        return self._each(lambda schedule: schedule.collect(self.time_s))

    def finish(self) -> list[EngineEvent]:
        self._seconds.should_pause = lambda stage: False
        events = self.collect() if self.is_paused else []
        return events + [event for stage in self.running.values() for event in stage.finish(self.time_s)]

    @property
    def _schedules(self) -> Iterable[Schedule]:
        return (*self._short, self._seconds)

    def _each(self, work: Callable[[Schedule], list[EngineEvent]]) -> list[EngineEvent]:
        events: list[EngineEvent] = []
        for schedule in self._short:
            if found := work(schedule):
                self.on_short_steps(found)
                events += found
        return events + work(self._seconds)
