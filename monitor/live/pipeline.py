"""The asyncio pipeline: discovery feeds beds, and beds feed sinks. Nothing that blocks runs on the loop."""

import asyncio
import contextlib
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Coroutine, Sequence
from typing import Any

from ...sinks.sink import Sink
from ...stream import Alarm, InputError
from ...stream.dsp.kernels import interpreting
from ...stream.engine.lanes import Worker
from ...stream.lsl.discovery import Candidate, discover
from ...stream.lsl.slots import refusal
from ...stream.model.events import Command, Event, Notice
from ..config.plan import Plan
from .live_bed import TICK_S, LiveBed

SEARCH_S = 1.0
REST_BETWEEN_SEARCHES_S = 2.5
DRAIN_S = 4.0
BED_FAULT_HOLD_S = 10.0
MOST_UNSENT = 200  # batches of events. Then the bed waits for the loop, and its inbox fills instead
_READY = "Compiled. Later starts will not need this."


class BedRunner:
    """One bed with its sinks and a worker thread of its own, so that its faults stay its own."""

    def __init__(self, plan: Plan, sinks: Sequence[Sink], batch_s: float) -> None:
        self._loop = asyncio.get_running_loop()
        self._woken = threading.Event()
        self._unsent = threading.Semaphore(MOST_UNSENT)
        self._sinks = sinks
        self._sink_faults: dict[str, str] = {}
        self._unready: deque[Collection[str]] = deque(maxlen=1)
        self._is_stopping = False
        self._worker = Worker(f"bed {plan.bed}")
        self._failed_at = -float("inf")
        self.live = LiveBed(plan, self._woken.set, lambda events: [s.at_once(events) for s in sinks], batch_s)
        for sink in sinks:
            sink.on_command = sink.on_notice = self.tell
            self.live.messages += sink.early_notices

    def tell(self, message: Command | Notice) -> None:
        """May be called from any thread."""
        self.live.messages.append(message)
        self._woken.set()

    def can_run(self, name: str) -> bool:
        return self.live.bed.can_run(name)

    def hold(self, unready: Collection[str]) -> None:
        """Make these estimators wait for their kernels. May be called from any thread."""
        bed = self.live.bed
        self._unready.append(unready)
        names = [name for name in unready if name in bed.estimators and bed.estimators[name].view]
        if names or not unready:
            late = f"Still compiling, so values and alarms are late or absent: {', '.join(names)}."
            self.tell(Notice(0.0, late if names else _READY))

    def offer(self, found: Sequence[Candidate]) -> None:
        self.live.found.append(found)
        self._woken.set()

    async def run(self, stop: asyncio.Event) -> None:
        tasks = {sink: asyncio.create_task(sink.run()) for sink in self._sinks}
        earlier: list[Alarm] = [alarm for sink in self._sinks for alarm in sink.earlier_alarms]
        working = asyncio.wrap_future(self._worker.submit(lambda: self._work(earlier)))
        self._worker.close()
        try:
            while not (stop.is_set() or working.done()):
                self._sink_faults = {sink.name: _fault(sink, task) for sink, task in tasks.items()}
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), TICK_S)
        finally:
            self._is_stopping = True
            self._woken.set()
        await working
        for sink in self._sinks:
            sink.outbox.close()
        if tasks:
            _, stuck = await asyncio.wait(tasks.values(), timeout=DRAIN_S)
            for task in stuck:
                task.cancel()
            await asyncio.gather(*tasks.values(), return_exceptions=True)

    def _work(self, earlier: list[Alarm]) -> None:
        """The bed's thread. The inlets wake it directly, so that no sample waits for the asyncio loop."""
        live = self.live
        self._hand_over(lambda: live.start(earlier))
        unready: Collection[str] = ()
        while not self._is_stopping:
            self._woken.clear()
            if self._unready:
                live.turns.hold(unready := self._unready.pop())
            with interpreting() if unready else contextlib.nullcontext():  # the engine has kernels too
                self._hand_over(lambda: live.step(self._sink_faults))
                self._hand_over(live.turns.take)
            self._woken.wait(live.idle_s)
        self._hand_over(live.stop)

    def _hand_over(self, work: Callable[[], list[Event]]) -> None:
        if events := self._guarded(work):
            self._unsent.acquire()
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._send, events)

    def _send(self, events: list[Event]) -> None:
        self._unsent.release()
        for sink in self._sinks:
            sink.send(events)

    def _guarded(self, work: Callable[[], list[Event]]) -> list[Event]:
        bed = self.live.bed
        try:
            events = work()
        except Exception as error:
            self._failed_at = time.monotonic()
            message = f"Monitoring error, values may be missing: {type(error).__name__}: {error}"
            return [*bed.set_technical("bed_failed", "", bed.finished_s(), message), *bed.shown]
        if time.monotonic() - self._failed_at > BED_FAULT_HOLD_S:
            events += bed.set_technical("bed_failed", "", bed.finished_s(), "")
        return events


def _fault(sink: Sink, task: asyncio.Task[None]) -> str:
    if task.done() and not task.cancelled() and (error := task.exception()):
        return f"{sink.name} has stopped: {error}"
    return sink.fault


def refuse_to_choose(plans: Sequence[Plan], found: Sequence[Candidate]) -> None:
    """Refuse to start if two streams fit one slot. Once running, the same ambiguity is an alarm."""
    # With several beds, one bed's doubt must not keep the others from starting.
    if len(plans) == 1 and (doubt := refusal(plans[0].streams, found)):
        raise InputError(doubt)


async def monitor(runners: Sequence[BedRunner], found: Sequence[Candidate], stop: asyncio.Event) -> None:
    """Run until `stop` is set, starting from the streams already found."""
    searcher = Worker("discovery")

    async def search(found: Sequence[Candidate]) -> None:
        while True:
            for runner in runners:
                runner.offer(found)
            rested_at = time.monotonic() + REST_BETWEEN_SEARCHES_S
            while time.monotonic() < rested_at and not any(runner.live.is_searching for runner in runners):
                await asyncio.sleep(0.5)
            try:
                found = await asyncio.wrap_future(searcher.submit(lambda: discover(SEARCH_S)))
            except RuntimeError:  # liblsl could not open a socket; streams that are lost alarm by themselves
                found = []
                await asyncio.sleep(SEARCH_S)

    searching = asyncio.create_task(search(found))
    try:
        await asyncio.gather(*(runner.run(stop) for runner in runners))
    finally:
        searching.cancel()
        searcher.close()


def run_until_stopped(
    main: Callable[[asyncio.Event], Coroutine[Any, Any, None]],
) -> None:
    """Run `main` with an event that Ctrl-C and SIGTERM set."""

    async def with_signals() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        try:
            await main(stop)
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)

    # aiomqtt cannot run on the loop that Windows uses by default.
    with asyncio.Runner(
        loop_factory=asyncio.SelectorEventLoop if sys.platform == "win32" else None
    ) as runner:
        runner.run(with_signals())
