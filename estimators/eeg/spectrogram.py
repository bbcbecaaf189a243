"""The EEG spectrum of the last four seconds."""

from dataclasses import dataclass

import numpy as np

from ...stream.arrays import Floats
from ...stream.estimator import Estimator, Output
from ...stream.frame import Frame
from ...stream.plots import Column, Heatmap
from ...stream.quality import Quality, WindowQuality
from ...stream.settings import Settings
from ...stream.windows import SlidingWindow
from .band import HIGH_HZ, LOW_HZ, RATE_HZ, BandEeg

WINDOW_S = 4
SEGMENT = 2 * RATE_HZ
FREQUENCIES_HZ = np.arange(SEGMENT // 2 + 1) * RATE_HZ / SEGMENT
_TAPER = np.hanning(SEGMENT + 1)[:-1]
_SHOWN = (FREQUENCIES_HZ >= LOW_HZ) & (FREQUENCIES_HZ <= HIGH_HZ)
_HEATMAP = Heatmap("spectrogram", "EEG spectrogram", -20, 20, "dB", extent=(LOW_HZ, HIGH_HZ), axis_unit="Hz")


@dataclass(frozen=True)
class Spectra:
    """Welch's estimate for each channel, in uV^2/Hz at FREQUENCIES_HZ."""

    labels: tuple[str, ...]
    power: Floats  # channels x frequencies
    quality: tuple[Quality, ...]


class Spectrogram(Estimator[Settings]):
    """Shares `Spectra`, and draws their mean over the usable channels. Each segment is transformed once."""

    needs = ("band_eeg",)
    view = "Anesthesia"

    def reset(self) -> None:
        self._window: SlidingWindow | None = None
        self._segments: list[Floats] = []
        self._quality = WindowQuality(WINDOW_S)

    def update(self, frame: Frame) -> list[Output]:
        eeg = frame.get(BandEeg)
        self._window = self._window or SlidingWindow(len(eeg.labels), SEGMENT)
        self._window.append(eeg.data)
        quality = self._quality.update(eeg.quality)
        usable = [channel.usable for channel in quality]
        with np.errstate(invalid="ignore", over="ignore"):  # bad channels are carried along, then left out
            newest = np.abs(np.fft.rfft(self._window.data * _TAPER)) ** 2
            self._segments = [*self._segments[2 - WINDOW_S :], newest]
            power = np.mean(self._segments, axis=0) * (2 / (RATE_HZ * (_TAPER @ _TAPER)))
        frame.share(Spectra(eeg.labels, power, quality))
        mean = power[usable].mean(axis=0) if any(usable) else np.full(len(FREQUENCIES_HZ), np.nan)
        return [Column(frame.end_s, _HEATMAP, 10 * np.log10(mean[_SHOWN] + 1e-12))]
