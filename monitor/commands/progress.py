"""Showing how far long work has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...stream.text import printable
from .console import say

QUIET_S = 2.0  # shorter work shows nothing
LOG_EVERY_S = 10.0


@contextmanager
def progress(what: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done: a bar on a terminal, else a line now and then."""
    started = time.monotonic()
    due = started + QUIET_S
    if not sys.stderr.isatty():

        def log(share: float) -> None:
            nonlocal due
            if (now := time.monotonic()) >= due and 0 < share < 1:
                due = now + LOG_EVERY_S
                left = f", about {(now - started) * (1 - share) / share:.0f} s to go" if share >= 0.1 else ""
                say(f"{what}: {share:.0%}{left}")

        yield log
        return

    from rich import progress as rich
    from rich.console import Console

    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    )
    task = bar.add_task(printable(what, 60), total=1.0)

    def draw(share: float) -> None:
        bar.update(task, completed=share)
        if time.monotonic() >= due:
            bar.start()

    try:
        yield draw
    finally:
        bar.stop()
