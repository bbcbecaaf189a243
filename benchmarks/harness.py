"""Timing us beside a peer in the same run."""

import time
from collections.abc import Callable
from dataclasses import dataclass

ROUNDS = 20


@dataclass(frozen=True)
class Result:
    work: str
    peer: str
    figure: float  # how many times faster than the peer, unless `unit` says otherwise
    target: float
    unit: str = "x"
    at_most: bool = False
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.figure <= self.target if self.at_most else self.figure >= self.target


def cpu_seconds(work: Callable[[], object], budget_s: float = 0.5) -> float:
    """The least CPU time of one call, after one to warm up. CPU time, so other load matters little."""
    start = time.process_time()
    work()
    work_s = time.process_time() - start
    times: list[float] = []
    calls = 1
    while len(times) < (2 if work_s > budget_s else 5) or time.process_time() - start < budget_s:
        before = time.process_time()
        for _ in range(calls):
            work()
        times.append((time.process_time() - before) / calls)
        calls = max(1, min(1000, int(0.01 / max(times[-1], 1e-7))))
    return min(times)


def speed_up(
    work: str, peer: str, ours: Callable[[], object], theirs: Callable[[], object], target: float
) -> Result:
    """Check that the two agree before calling this."""
    our_s, their_s = cpu_seconds(ours), cpu_seconds(theirs)
    for _ in range(ROUNDS if their_s < 0.1 else 0):  # in turns, since a shared machine's speed keeps changing
        our_s, their_s = min(our_s, cpu_seconds(ours, 0.05)), min(their_s, cpu_seconds(theirs, 0.05))
    return Result(
        work, peer, their_s / our_s, target, detail=f"{our_s * 1e3:.3g} ms against {their_s * 1e3:.3g} ms"
    )
