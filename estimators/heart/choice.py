"""Choosing which waves are heartbeats."""

import numpy as np

from ...stream.arrays import Floats
from ...stream.kernels import kernel
from .waves import DOWN_TIME, FLOOR, SIZE, TIME, UP_TIME, UPRIGHT

LOOK_AHEAD_S = 0.8
LEARNING_S = 4.0
BEAT_TIME, LIKENESS, CLARITY = range(3)
LEVEL, LAST, POLARITY = range(3)


def new_memory() -> Floats:
    return np.array([0.0, -9.0, 0.0])


@kernel("(f8[:, ::1], i8, f8, f8[::1], b1)")
def choose(waves: Floats, first: int, until_s: float, memory: Floats, is_pulse: bool) -> tuple[Floats, int]:
    beats, count, i = np.empty((len(waves), 3)), 0, first
    while i < len(waves) and waves[i, TIME] < until_s:
        wave = waves[i]
        i += 1
        rival = 0.0
        for j in range(i, len(waves)):
            if waves[j, TIME] > wave[TIME] + (0.25 if memory[LEVEL] else 0.5):
                break
            rival = max(rival, waves[j, SIZE])
        since_s = wave[TIME] - memory[LAST]
        share = (0.7 if since_s < 0.42 else 0.4) if since_s < 2 else 0.1
        if since_s < 0.25 or rival > wave[SIZE] or wave[SIZE] < share * memory[LEVEL]:
            continue
        if since_s >= 2 and wave[SIZE] < 5 * wave[FLOOR]:
            continue
        memory[LEVEL] += (0.2 if memory[LEVEL] else 1) * (wave[SIZE] - memory[LEVEL])
        memory[POLARITY] += 0.1 * (wave[UPRIGHT] - memory[POLARITY])
        memory[LAST] = wave[TIME]
        beats[count, BEAT_TIME] = wave[UP_TIME if memory[POLARITY] >= 0 else DOWN_TIME]
        beats[count, LIKENESS], beats[count, CLARITY] = 1.0, 1.0
        count += 1
    return beats[:count], i
