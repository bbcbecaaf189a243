"""Where estimator code runs: in line for a file, on guarded workers when live."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from ..dsp.kernels import interpreting

Value = TypeVar("Value")


class Lanes:
    """Runs everything at once, so nothing is ever skipped."""

    def fast(self, name: str, work: Callable[[], Value]) -> Value:
        return work()

    def slow(self, name: str, work: Callable[[], Value]) -> Future[Value] | None:
        """Start a job, or return None if it has to be skipped."""
        future: Future[Value] = Future()
        _settle(future, work)
        return future

    def close(self) -> None:
        pass


def _settle(future: Future[Value], work: Callable[[], Value]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)


class Worker:
    """One daemon thread. Unlike a ThreadPoolExecutor's, it cannot keep the process alive by hanging."""

    def __init__(self, name: str) -> None:
        self._queue: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, work: Callable[[], Value]) -> Future[Value]:
        future: Future[Value] = Future()
        self._queue.put((future, work))
        return future

    def close(self) -> None:
        self._queue.put(None)

    def _serve(self) -> None:
        while task := self._queue.get():
            if task[0].set_running_or_notify_cancel():
                _settle(*task)


class LiveLanes(Lanes):
    """Gives up on a fast estimator that hangs, and never waits for a slow one."""

    HANG_S, INTERPRETED_HANG_S = 1.5, 6.0
    # Lets this second's values go out first. A lower thread priority would not do: a starved thread that
    # holds Python's lock stops the fast lane too.
    HEAD_START_S = 0.05

    def __init__(self, is_behind: Callable[[], bool] = lambda: False) -> None:
        self._is_behind = is_behind
        self.interpreted: set[str] = set()  # the estimators whose kernels are not compiled yet
        self._fast = Worker("fast lane")
        self._hung: dict[str, Future[Any]] = {}
        self._slow: dict[str, Worker] = {}
        self._jobs: dict[str, Future[Any]] = {}

    def fast(self, name: str, work: Callable[[], Value]) -> Value:
        hang_s = self.HANG_S
        if name in self.interpreted:
            work, hang_s = interpreting()(work), self.INTERPRETED_HANG_S
        if name not in self._hung or self._hung[name].done():
            future = self._fast.submit(work)
            with suppress(TimeoutError):
                future.exception(hang_s)
            if future.done():
                return future.result()
            # A thread cannot be killed: leave it to that estimator, and carry on with a new one.
            self._hung[name] = future
            self._fast.close()
            self._fast = Worker("fast lane")
        raise TimeoutError(f"no answer within {hang_s:g} s")

    def slow(self, name: str, work: Callable[[], Value]) -> Future[Value] | None:
        if self._is_behind() or (name in self._jobs and not self._jobs[name].done()):
            return None
        if name not in self._slow:
            self._slow[name] = Worker(f"slow lane: {name}")

        def after_the_fast_lane() -> Value:
            time.sleep(self.HEAD_START_S)
            return work()

        self._jobs[name] = self._slow[name].submit(after_the_fast_lane)
        return self._jobs[name]

    def close(self) -> None:
        for worker in (self._fast, *self._slow.values()):
            worker.close()
