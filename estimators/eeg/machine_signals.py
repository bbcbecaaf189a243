"""Recognising signals that no brain makes. Even the most regular seizure drifts in frequency and size."""

import math

import numpy as np

from ...stream import BandEeg
from ...stream.arrays import Bools, Floats
from ...stream.dsp.kernels import REORDER_SUMS, kernel

_RATE_HZ = BandEeg.rate_hz
_LOWEST_HZ = 1.5
_BLOCK_TAPER = np.hanning(_RATE_HZ + 2)[1:-1]
_COUNTING_SHARE = 0.9
_SILENT_UV = 0.05
_LEAST_SHARE = 0.25
_SLOW_HZ = 2.9  # a slower rhythm has so few cycles that they can be alike by chance
# The most drift of a machine's tone over so many seconds. EEG underneath adds some, so a weak tone takes
# longer to recognise. The steadiest real seizure seen drifts 0.006, 0.019, 0.022 and 0.1.
_MOST_DRIFT = {3: 0.001, 4: 0.004, 6: 0.009, 10: 0.04}
_REPEAT_S, _REPEAT_TOLERANCE = 4, 0.02
_FIRST_COMPARED = 24  # samples
WINDOW_S = max(_MOST_DRIFT)


@kernel("(f8[:, ::1], f8[::1], f8[::1])", fastmath=REORDER_SUMS)
def _follow_tones(windows: Floats, frequencies_hz: Floats, taper: Floats) -> Floats:
    """Demodulates overlapping seconds at each row's frequency, and compares them with one fixed tone."""
    hop = len(taper) // 2
    blocks = windows.shape[1] // hop - 1
    out = np.empty((len(windows), 2))
    carrier, phasors = np.empty((2, len(taper))), np.empty(blocks, np.complex128)
    for row in range(len(windows)):
        x, step, turn = windows[row], np.exp(-2j * math.pi * frequencies_hz[row] / _RATE_HZ), 1 + 0j
        for i in range(len(taper)):
            carrier[0, i], carrier[1, i] = taper[i] * turn.real, taper[i] * turn.imag
            turn *= step
        power, advance = 0.0, 0j
        for block in range(blocks):
            real, imaginary = 0.0, 0.0
            for i in range(len(taper)):
                real += carrier[0, i] * x[block * hop + i]
                imaginary += carrier[1, i] * x[block * hop + i]
            phasors[block] = complex(real, imaginary)
            power += real * real + imaginary * imaginary
            if block:
                advance += phasors[block] * phasors[block - 1].conjugate()
        steady, energy = 0j, 0.0
        for block in range(blocks):
            steady = steady * advance / math.sqrt(advance.real**2 + advance.imag**2 + 1e-300) + phasors[block]
        for value in x:
            energy += value * value
        tone = (steady.real**2 + steady.imag**2) / blocks**2
        out[row, 0] = 1 - tone * blocks / power
        out[row, 1] = 2 * tone / taper.sum() ** 2 / (energy / len(x))
    return out


def strongest_tones(windows: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row's strongest rhythm: its drift, which is the share of its power that a tone of fixed size
    and frequency leaves unexplained; that tone's share of the row's power; and its frequency in Hz."""
    hz = np.fft.rfftfreq(windows.shape[1], 1 / _RATE_HZ).astype(np.float64)
    with np.errstate(invalid="ignore"):
        spectrum = np.fft.rfft(windows)
        power = (spectrum.real**2 + spectrum.imag**2) * (np.sqrt(hz) * (hz >= _LOWEST_HZ))
    peak_hz = hz[power.argmax(axis=1)]
    drift, share = _follow_tones(np.ascontiguousarray(windows), peak_hz, _BLOCK_TAPER).T
    return drift, share, peak_hz


@kernel("(f8[:, ::1], i8, f8)", fastmath=REORDER_SUMS)
def _repeats(windows: Floats, length: int, tolerance: float) -> Bools:
    """Whether each row's last `length` samples copy a stretch at least a second earlier, to within a share
    of their power. It finds waves too slow or too spiky to have one strong tone."""
    out, start = np.zeros(len(windows), np.bool_), windows.shape[1] - length
    errors = np.empty(start - _RATE_HZ + 1)
    for row in range(len(windows)):
        x = windows[row]
        recent, allowed, least = x[start:], 0.0, math.inf
        for part in range(0, length, length // 2):
            energy = 0.0
            for value in recent[part : part + length // 2]:
                energy += value * value
            allowed, least = allowed + tolerance * energy, min(least, energy)
        if not least > max(allowed, _SILENT_UV**2 * length):  # one transient, or none, is not a wave
            continue
        # EEG fails within a few samples, so those are compared at every place at once.
        for first in range(len(errors)):
            errors[first] = 0.0
        for done in range(_FIRST_COMPARED):
            earlier = x[done:]
            for first in range(len(errors)):
                errors[first] += (recent[done] - earlier[first]) ** 2
        for first in range(len(errors)):
            error, done = errors[first], _FIRST_COMPARED
            while done < length and error < allowed:
                error += (recent[done] - x[first + done]) ** 2
                done += 1
            out[row] |= error < allowed
    return out


@kernel("(f8[:, ::1],)")
def _counts(raw: Floats) -> Bools:
    """Whether each row of raw samples climbs in equal steps, as a packet counter or a clock does."""
    out = np.empty(len(raw), np.bool_)
    for row in range(len(raw)):
        x, equal = raw[row], 0
        for i in range(2, len(x)):
            step = x[i] - x[i - 1]
            equal += abs(step - (x[i - 1] - x[i - 2])) < 1e-3 * abs(step)
        out[row] = equal >= _COUNTING_SHARE * len(x)
    return out


def machine_made(window: Floats, raw: Floats) -> Bools:
    """Which channels carry a machine's signal, from WINDOW_S of `BandEeg` and the last raw second."""
    found = _counts(np.ascontiguousarray(raw))
    found |= _repeats(np.ascontiguousarray(window), _REPEAT_S * _RATE_HZ, _REPEAT_TOLERANCE)
    rows = np.flatnonzero(np.abs(window[:, -_RATE_HZ:]).max(axis=1) > _SILENT_UV)
    for seconds, most in _MOST_DRIFT.items():
        drift, share, hz = strongest_tones(window[rows, -seconds * _RATE_HZ :])
        strong = share > _LEAST_SHARE
        rows, drift = rows[strong], drift[strong]
        if not len(rows) or drift.min() > 2 * _MOST_DRIFT[WINDOW_S]:
            break
        most *= min(float(np.median(hz[strong])) / _SLOW_HZ, 1) ** 3
        # Among a seizure's many channels, one can be this steady by chance.
        if np.median(drift) < most:
            found[rows[drift < 3 * most]] = True
        elif seconds == WINDOW_S:
            found[rows[drift < most / 5]] = True
    return found
