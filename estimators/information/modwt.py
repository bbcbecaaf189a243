"""The maximal overlap discrete wavelet transform, and surrogates that scramble one of its scales.

The transform is circular and takes any length (Percival and Walden 2000), which PyWavelets' own does not.
It is a bank of filters, applied here by Fourier transform. Series lie along the last axis.
"""

from typing import Literal

import numpy as np
import pywt
from numpy.typing import NDArray

from ...stream.arrays import Floats

Scramble = Literal["blocks", "iaaft"]
IAAFT_ROUNDS = 30
MIN_BLOCKS = 15  # fewer often fall back into their own order, and then no drop can be significant


def responses(length: int, scales: int) -> NDArray[np.complex128]:
    """The rfft of each scale's least-asymmetric length-8 filter, then that of the smooth remainder."""
    low, high = np.array(pywt.Wavelet("sym4").filter_bank[:2]) / np.sqrt(2)  # pyright: ignore
    phases = -2j * np.pi * np.outer(np.fft.rfftfreq(length), np.arange(len(low)))
    rows, smooth = [], np.ones(len(phases), complex)
    for level in range(scales):
        delays = np.exp(2**level * phases)
        rows.append(smooth * (delays @ high))
        smooth = smooth * (delays @ low)
    return np.array([*rows, smooth])


def analyse(x: Floats, response: NDArray[np.complex128]) -> Floats:
    """The coefficients of one scale."""
    return np.fft.irfft(np.fft.rfft(x) * response, x.shape[-1])


def synthesise(coefficients: Floats, response: NDArray[np.complex128]) -> Floats:
    """One scale's share of the series. The shares of all scales and the remainder add up to it."""
    return analyse(coefficients, response.conj())


def permute_blocks(rows: Floats, mean_length: float, rng: np.random.Generator) -> Floats:
    """Each row cut into blocks and shuffled. Equal blocks would keep a rhythm of their period in phase."""
    blocks = np.cumsum(rng.random(rows.shape) < 1 / mean_length, axis=-1, dtype=np.int64)
    length = rows.shape[-1]
    places = rng.integers(0, 2**62 // length, (*rows.shape[:-1], blocks.max() + 1))
    keys = np.take_along_axis(places, blocks, -1) * length + np.arange(length)
    return np.take_along_axis(rows, np.sort(keys) % length, -1)


def iaaft(rows: Floats, rng: np.random.Generator) -> Floats:
    """Each row's own values in a random order with nearly its spectrum (Schreiber and Schmitz 1996)."""
    amplitudes, ordered = np.abs(np.fft.rfft(rows)), np.sort(rows)
    result = rng.permuted(rows, axis=-1)
    for _ in range(IAAFT_ROUNDS):
        spectrum = np.fft.rfft(result)
        shaped = np.fft.irfft(spectrum * (amplitudes / (np.abs(spectrum) + 1e-300)), rows.shape[-1])
        np.put_along_axis(result, shaped.argsort(), ordered, -1)
    return result


def scale_surrogates(
    x: Floats,
    scale: int,
    response: NDArray[np.complex128],
    count: int,
    scramble: Scramble,
    rng: np.random.Generator,
) -> Floats:
    """`count` copies of x, each with the coefficients of that scale in another order."""
    coefficients = analyse(x, response)
    copies = np.broadcast_to(coefficients, (count, *x.shape))
    block = min(2 ** (scale + 1), x.shape[-1] / MIN_BLOCKS)
    scrambled = iaaft(copies, rng) if scramble == "iaaft" else permute_blocks(copies, block, rng)
    return x + synthesise(scrambled - coefficients, response)
