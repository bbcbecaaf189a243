"""The test processes of the papers on information storage and memory utilization.

Where a paper leaves a figure open, the choice is marked "ours".
"""

import math

import numpy as np

from ..stream.arrays import Floats

ROSSLER_RATE_HZ = 500
_SETTLE = 500


def resonance(trials: int, samples: int, cycles_per_sample: float, radius: float, seed: int = 0) -> Floats:
    """An autoregressive process of order two with poles at that frequency and radius: trials x samples."""
    x = np.random.default_rng(seed).standard_normal((_SETTLE + samples, trials))
    pull = 2 * radius * math.cos(2 * math.pi * cycles_per_sample)
    for t in range(2, len(x)):
        x[t] += pull * x[t - 1] - radius**2 * x[t - 2]
    return x[_SETTLE:].T.copy()


def rossler(trials: int, samples: int, noise: float = 0.1, seed: int = 0) -> Floats:
    """x of a Rossler oscillator that another drives, near 8 Hz at ROSSLER_RATE_HZ: trials x samples.

    Ours: the time scale, which puts the rhythm where the paper has it, and `noise` in standard deviations.
    """
    rng = np.random.default_rng(seed)
    speeds, coupling, delay = np.array([[0.8], [0.9]]), np.array([[0.07], [0.0]]), 2
    step = 2 * math.pi / 0.8 * 8 / ROSSLER_RATE_HZ

    def slope(state: Floats, drive: Floats) -> Floats:
        x, y, z = state
        return np.array([drive - speeds * y - z, speeds * x + 0.15 * y, 0.2 + z * (x - 10)])

    state = rng.uniform(0, 5, (3, 2, trials))
    xs = np.zeros((_SETTLE + samples, 2, trials))
    for t in range(len(xs)):
        xs[t] = state[0]
        drive = coupling * xs[max(t - delay, 0), 1]
        a = slope(state, drive)
        b = slope(state + step / 2 * a, drive)
        c = slope(state + step / 2 * b, drive)
        state = state + step / 6 * (a + 2 * b + 2 * c + slope(state + step * c, drive))
    observed = xs[_SETTLE:, 0].T
    return observed + noise * observed.std() * rng.standard_normal(observed.shape)


def dependent_train(events: int, dependence: float, seed: int = 0) -> Floats:
    """Times in seconds. Each interval is exponential, with a mean that leans this much on the one before."""
    intervals_s = np.random.default_rng(seed).exponential(size=events)
    for i in range(1, events):
        intervals_s[i] *= 1 - dependence + dependence * intervals_s[i - 1]
    return intervals_s.cumsum()


def cortical_trains(coupling: float, duration_s: float, seed: int = 0) -> list[Floats]:
    """The spike times, in whole milliseconds, of each cell in Izhikevich's (2003) network.

    800 excitatory regular-spiking cells come first, then 200 inhibitory low-threshold ones. Synapses are
    uniform up to `coupling`, or down to minus that, and a seed gives the same ones at each coupling. From
    about 0.5 the network fires in synchronous bursts, within which a cell can spike every millisecond.
    """
    rng = np.random.default_rng(seed)
    excites = np.arange(1000) < 800
    sensitivity, recovery_jump = np.where(excites, 0.2, 0.25), np.where(excites, 8, 2)
    synapses = np.where(excites, coupling, -coupling)[:, None] * rng.random((1000, 1000))  # from x to
    thalamus = np.where(excites, 5.0, 2.0)
    potential_mv = np.full(1000, -65.0)
    recovery = sensitivity * potential_mv
    spikes_ms: list[list[int]] = [[] for _ in range(1000)]
    for ms in range(round(1000 * duration_s)):
        fired = np.flatnonzero(potential_mv >= 30)
        for cell in fired.tolist():
            spikes_ms[cell].append(ms)
        potential_mv[fired] = -65
        recovery[fired] += recovery_jump[fired]
        drive = thalamus * rng.standard_normal(1000) + synapses[fired].sum(axis=0) + 140 - recovery
        for _ in range(2):
            potential_mv += 0.5 * ((0.04 * potential_mv + 5) * potential_mv + drive)
        recovery += 0.02 * (sensitivity * potential_mv - recovery)
    return [np.array(times) / 1000 for times in spikes_ms]


def heartbeat_train(beats: int, lf_radius: float, hf_radius: float, seed: int = 0) -> Floats:
    """Times in seconds, from inverse-Gaussian intervals whose mean follows the last five.

    The poles are at 0.1 and 0.25 cycles a beat, with a real one at 0.6. Ours: a mean interval of 1 s.
    """
    rng = np.random.default_rng(seed)
    poles = np.array([lf_radius, hf_radius]) * np.exp(2j * np.pi * np.array([0.1, 0.25]))
    weights = -np.poly([*poles, *poles.conj(), 0.6]).real[:0:-1]
    intervals_s = np.ones(_SETTLE + beats)
    for i in range(5, len(intervals_s)):
        mean_s = 1 + weights @ (intervals_s[i - 5 : i] - 1)
        intervals_s[i] = rng.wald(max(mean_s, 0.1), 600)  # a sharp pole can swing the mean below zero
    return intervals_s[_SETTLE:].cumsum()
