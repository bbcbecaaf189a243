"""Putting live beds together from a config, and running them."""

import asyncio
import contextlib
import gc
import hashlib
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from ...sinks.display.display_link import DisplayLink
from ...sinks.limit_store import LimitStore
from ...sinks.mqtt.journal import Journal, default_state_dir
from ...sinks.outlets.prompt_outlets import PromptOutlets
from ...sinks.outlets.second_outlets import SecondOutlets
from ...sinks.sink import Sink
from ...sinks.terminal.terminal_view import TerminalView
from ...stream.dsp import kernels
from ...stream.lsl.discovery import Candidate
from ...stream.model.events import Notice
from ...stream.text import escape_name
from ..config.plan import Plan
from ..config.schema import Config, MqttConfig
from .first_start import Compiler
from .pipeline import BedRunner, monitor, refuse_to_choose

# How long inlets gather samples. Whole seconds are handed on at once regardless.
BATCH_S = 0.25
DISPLAY_BATCH_S = 0.03
_FIRST_START = "First start: compiling the numerical kernels, alarms first. This takes about a minute."


@dataclass(frozen=True)
class Session:
    """One `run` or `demo`: it gives each planned bed its sinks, and monitors all of them until stopped."""

    config: Config
    plans: Sequence[Plan]
    has_display: bool
    out: Path | None = None
    duration_s: float | None = None
    view: str = ""  # the tab that the display opens
    ends_with_display: bool = False

    def load_kernels(self) -> Compiler | None:
        """Load what is cached, so that live data need not wait for it, and begin compiling the rest."""
        estimators = {name: build() for plan in self.plans for name, build in plan.builders().items()}
        if not (missing := [kernel for kernel in kernels.declared if not kernel.load()]):
            return None
        compiler = Compiler(estimators, missing)
        compiler.start()
        return compiler

    async def run(
        self, search: Future[list[Candidate]], stop: asyncio.Event, say: Callable[[str], None]
    ) -> None:
        loop = asyncio.get_running_loop()
        on_closed = (lambda: loop.call_soon_threadsafe(stop.set)) if self.ends_with_display else None
        with contextlib.ExitStack() as cleanup:
            # First of all, so that the windows open while the rest loads.
            displays = [DisplayLink(self.view, on_closed) for _ in self.plans if self.has_display]
            for display in displays:
                cleanup.callback(display.end)
            if compiler := self.load_kernels():
                cleanup.callback(compiler.stop)
                say(_FIRST_START)
                for display in displays:
                    with contextlib.suppress(OSError):  # it could not start, and says so itself
                        display.write([Notice(0.0, _FIRST_START)])
            found = await asyncio.wrap_future(search)
            refuse_to_choose(self.plans, found)
            runners = []
            for plan, display in zip_longest(self.plans, displays):
                sinks = [*self.outputs(plan), LimitStore(_state_dir(self.config.mqtt), plan.bed)]
                sinks += [display] if display else []
                sinks.append(TerminalView(plan.bed, len(self.plans) == 1, display and display.is_showing))
                runners.append(BedRunner(plan, sinks, DISPLAY_BATCH_S if display else BATCH_S))
            if compiler:
                compiler.can_run = lambda name: any(runner.can_run(name) for runner in runners)
                compiler.follow(lambda unready: [runner.hold(unready) for runner in runners])
            if self.duration_s is not None:
                loop.call_later(self.duration_s, stop.set)
            # Values pass through several threads, and each may have to wait this long for a busy one.
            sys.setswitchinterval(0.0001)
            gc.freeze()  # or every full collection would walk all that numba has loaded, for 0.1 s
            await monitor(runners, found, stop)

    def outputs(self, plan: Plan) -> list[Sink]:
        """The sinks that publish or record, as the config asks."""
        is_alone = len(self.plans) == 1
        sinks: list[Sink] = []
        if self.config.mqtt.url:
            sinks.append(_mqtt_sink(plan.bed, self.config.mqtt))
        if self.config.lsl.outlet:
            estimators = [build() for build in plan.builders().values()]
            sinks.append(SecondOutlets(plan.bed, [m for estimator in estimators for m in estimator.measures]))
            if any(estimator.step_s < 1 for estimator in estimators):
                sinks.append(PromptOutlets(plan.bed, has_beats="prompt_beats" in plan.settings))
        if self.out is not None:
            from ...sinks.recorder import Recorder

            sinks.append(
                Recorder(self.out if is_alone else self.out / escape_name(plan.bed), plan.as_config())
            )
        return sinks


def _state_dir(config: MqttConfig) -> Path:
    return Path(config.state_dir).expanduser() if config.state_dir else default_state_dir()


def _mqtt_sink(bed: str, config: MqttConfig) -> Sink:
    from ...sinks.mqtt.mqtt_sink import MqttSink

    broker = config.broker()
    folder = _state_dir(config)
    name = hashlib.sha256(f"{broker} {bed}".encode(errors="replace")).hexdigest()[:16]
    return MqttSink(bed, broker, Journal(folder / f"alarms-{name}.sqlite"), config.remote_acknowledge)
