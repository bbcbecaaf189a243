"""Running one estimator safely."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, NamedTuple

from ..errors import InputError
from ..model.alarm import Alarm
from ..model.estimator import Estimator, Job, Result
from ..model.events import PlotDeclared
from ..model.frame import Frame
from ..model.kinds import EVENTS, Kind
from ..model.measurement import Measure, Measurement
from ..model.plots import Column, Curves, Row, ScalpMaps
from ..model.quality import Quality
from ..model.short_steps import StepValues
from ..model.technical_alarms import SignalFault
from .lanes import Lanes

RECOVERED_AFTER_S = 10


class EstimatorFault(NamedTuple):
    """An estimator has failed, is skipping windows or has found a fault. An empty message ends it."""

    time_s: float
    alarm: str
    estimator: str
    message: str


Outcome = Result | EstimatorFault | PlotDeclared


class Stage:
    """Holds one estimator for the engine, so that the estimator need not handle gaps or its own failures.

    It resets the estimator in a gap, replaces it if it throws or its channels change, and starts its slow
    jobs. A value that could not be computed is reported as empty, with the reason.
    """

    def __init__(self, name: str, build: Callable[[], Estimator[Any]], lanes: Lanes) -> None:
        self.name = name
        self.estimator = build()
        self.per_s = _frames_a_second(name, self.estimator)
        self.is_needed = False  # by another estimator
        self.is_behind_alarm = bool(self.estimator.alarms)  # or one that has alarms depends on it
        self.is_held = False
        self.has_turn = False  # it may take one frame although it is held
        self.may_skip_until_s = 0.0
        self._last_values: dict[str, StepValues] = {}
        self._build = build
        self._lanes = lanes
        self._layouts: dict[Kind, tuple[tuple[str, ...], float]] = {}
        self._channels: dict[str, dict[str, None]] = {}  # for each measure, those reported so far
        self._drawn: set[str] = set()
        self._jobs: list[tuple[Future[list[Result]], Job, Frame]] = []
        self._faulty_until: dict[str, float] = {}
        self._is_reset = True

    @property
    def awaited_s(self) -> float | None:
        """The end of the first frame whose slow measurements are not yet in."""
        return next((frame.end_s for _, job, frame in self._jobs if job.measures), None)

    def run(self, frame: Frame, kinds: Iterable[Kind], blocked: Quality | None) -> tuple[list[Outcome], bool]:
        """The outcome of one second, and whether the estimator ran without error."""
        self.has_turn = False
        self._replace_if_layout_changed(frame, kinds)
        outcome: list[Outcome] = []
        try:
            if blocked:
                self._reset()
                outputs = self._empty(self.estimator.measures, frame.end_s, blocked)
            else:
                self._is_reset = False
                estimator = self.estimator
                outputs = self._lanes.fast(self.name, lambda: list(estimator.update(frame)))
        except Exception as error:
            blocked = Quality.FAILED
            outputs = self._empty(self.estimator.measures, frame.end_s, blocked)
            outcome += self._fail(frame.end_s, error, RECOVERED_AFTER_S)
            self.estimator = self._build()
        for output in outputs:
            if isinstance(output, SignalFault):
                outcome.append(EstimatorFault(frame.end_s, output.alarm, self.name, output.message))
            elif isinstance(output, Job):
                outcome += self._start(output, frame)
            else:
                outcome += self._give([output], frame)
        outcome += self.collect(frame.end_s)
        for alarm in [alarm for alarm, until in self._faulty_until.items() if frame.end_s >= until]:
            del self._faulty_until[alarm]
            outcome.append(EstimatorFault(frame.end_s, alarm, self.name, ""))
        return outcome, blocked is None

    def collect(self, now_s: float) -> list[Outcome]:
        """The results of the slow jobs that have ended."""
        outcome: list[Outcome] = []
        while self._jobs and self._jobs[0][0].done():
            future, job, frame = self._jobs.pop(0)
            try:
                results = future.result()
            except Exception as error:
                results = self._empty(job.measures, frame.end_s, Quality.FAILED)
                outcome += self._fail(now_s, error, _hold_s(job))
            outcome += self._give(results, frame)
        return outcome

    def finish(self, now_s: float) -> list[Outcome]:
        outcome = self.collect(now_s)
        try:
            outcome += self._give(self._lanes.fast(self.name, lambda: list(self.estimator.finish())), None)
        except Exception as error:
            outcome += self._fail(now_s, error, 0)
        return outcome

    def review(self, alarm: Alarm, confirmed: bool, now_s: float) -> list[Outcome]:
        try:
            self._lanes.fast(self.name, lambda: self.estimator.review(alarm, confirmed))
        except Exception as error:
            return self._fail(now_s, error, RECOVERED_AFTER_S)
        return []

    def _reset(self) -> None:
        if not self._is_reset:
            self._is_reset = True
            self._lanes.fast(self.name, self.estimator.reset)

    def _replace_if_layout_changed(self, frame: Frame, kinds: Iterable[Kind]) -> None:
        layouts = {k: (s.labels, s.nominal_rate_hz) for k in kinds if (s := frame.signals.get(k))}
        if any(self._layouts.get(kind, layout) != layout for kind, layout in layouts.items()):
            self.estimator = self._build()
            self._channels.clear()
            self._last_values.clear()
        self._layouts = layouts

    def _start(self, job: Job, frame: Frame) -> list[Outcome]:
        end_s = frame.end_s
        if future := self._lanes.slow(self.name, lambda: list(job.run())):
            self._jobs.append((future, job, frame))
            return []
        skipped = self._empty(job.measures, end_s, Quality.SKIPPED)
        if end_s <= self.may_skip_until_s:
            return [*skipped]
        message = f"{self.name} cannot keep up and is skipping windows"
        return [*skipped, *self._fault("estimator_late", end_s, message, _hold_s(job))]

    def _fail(self, now_s: float, error: Exception, hold_s: float) -> list[Outcome]:
        message = f"{self.name} failed: {type(error).__name__}: {error}"
        return self._fault("estimator_failed", now_s, message, hold_s)

    def _fault(self, alarm: str, now_s: float, message: str, hold_s: float) -> list[Outcome]:
        is_new = alarm not in self._faulty_until
        self._faulty_until[alarm] = now_s + hold_s
        return [EstimatorFault(now_s, alarm, self.name, message)] if is_new else []

    def _give(self, results: Iterable[Result], frame: Frame | None) -> list[Outcome]:
        """Pass results on, and put their measurements in the frame for the estimators that need them."""
        outcome: list[Outcome] = []
        for result in results:
            if isinstance(result, Measurement):
                if frame is not None:
                    frame.measurements[result.name, result.channel] = result
                if result.channel:
                    self._channels.setdefault(result.name, {})[result.channel] = None
            elif isinstance(result, StepValues):
                self._last_values[result.measure.name] = result
                if frame is not None and self.is_needed:
                    frame.measurements |= {(m.name, m.channel): m for m in result.measurements()}
            elif (name := _plot_name(result)) and name not in self._drawn:
                self._drawn.add(name)
                outcome.append(PlotDeclared(name, self.estimator.view or self.name))
            outcome.append(result)
        return outcome

    def _empty(self, measures: Iterable[Measure], end_s: int, reason: Quality) -> list[Result]:
        empty: list[Result] = []
        for measure in measures:
            if last := self._last_values.get(measure.name):
                reasons = (reason,) * len(last.channels)
                empty.append(last._replace(time_s=end_s, values=last.values * math.nan, quality=reasons))
            elif end_s % measure.every_s == 0 or (self.per_s > 1 and measure.every_s == 1):
                channels = self._channels.get(measure.name, () if measure.per_channel else ("",))
                empty += [measure.at(end_s, None, reason, channel) for channel in channels]
        return empty


def _frames_a_second(name: str, estimator: Estimator[Any]) -> int:
    step_s = estimator.step_s
    if not (0.01 <= step_s <= 1 and math.isclose(step_s * round(1 / step_s), 1)):
        raise InputError(
            f"'{name}' has a step_s of {step_s:g}. Give 1 s divided by a whole number up to 100."
        )
    if step_s < 1 and not set(estimator.needs) - set(EVENTS):
        raise InputError(f"'{name}' has a short step, which a sampled signal must set. Add one to `needs`.")
    return round(1 / step_s)


def _hold_s(job: Job) -> float:
    """Long enough for the next jobs to show whether the fault goes on, so that the alarm does not flap."""
    return 60 + 2 * max((measure.every_s for measure in job.measures), default=0)


def _plot_name(result: Result) -> str:
    match result:
        case Column():
            return result.heatmap.name
        case Curves() | ScalpMaps():
            return result.name
        case Row():
            return result.table
    return ""
