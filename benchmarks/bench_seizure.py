"""Recurrence time over a channel-hour, against the CPU minute that Gao and Hu (2013) state."""

import numpy as np
from harness import Result, cpu_seconds

from neurowatch.estimators import recurrence_time
from neurowatch.stream.arrays import Floats

PAPER_S = 60.0


def plain(x: Floats, radius: float) -> float:
    states = np.lib.stride_tricks.sliding_window_view(x, 13)[:, ::4]
    inside = (np.abs(states - state).max(axis=1) <= radius for state in states)
    entries = (np.flatnonzero(row[1:] & ~row[:-1]) for row in inside)
    return float(np.mean([np.diff(times).mean() for times in entries if len(times) > 1]))


def run() -> list[Result]:
    hour = np.convolve(np.random.default_rng(0).normal(size=3600 * 200), 0.95 ** np.arange(100), "same")
    windows, signal_range = hour.reshape(-1, 2000), float(np.ptp(hour))

    def ours() -> list[float]:
        return [recurrence_time(window, signal_range=signal_range) for window in windows]

    np.testing.assert_allclose(ours()[0], plain(windows[0], signal_range / 16))
    our_s = cpu_seconds(ours)
    detail = f"{our_s * 1e3:.0f} ms for 360 windows of 2000 samples"
    return [
        Result(
            "Recurrence time, one channel-hour", "the paper's CPU minute", PAPER_S / our_s, 100, detail=detail
        )
    ]
