"""The depth index: 100 is awake, 40 to 60 general anesthesia, 0 a silent brain.

Each clean epoch is described once (`depth_features`), and summaries of the last minute go to the model
(`depth_model`). Its estimate is lifted where the EEG looks awake, and capped by the suppression ratio.
"""

import math
from pathlib import Path
from statistics import median
from typing import ClassVar

import numpy as np
from pydantic import field_validator

from ...stream import AlarmRule, Estimator, Frame, Measure, Quality, Settings
from ...stream.arrays import Floats
from ...stream.model.estimator import Output
from .depth_features import FEATURES, HISTORY, LEAST_HISTORY, describe, summarise
from .depth_model import DepthModel, read_model, shipped_model
from .frontal_leads import Lead, Leads, pool
from .suppression import LEAST_KNOWN_S

INDEX = Measure(
    "depth_index",
    "Depth index",
    "",
    0,
    100,
    decimals=0,
    headline=True,
    colour="#8fc7ff",
    trend="Depth",
    window_s=63,
)
STALE_S = 30  # after so long without a clean epoch, the old ones no longer describe the patient
# The index's upper limit at each suppression ratio.
CEILING_AT_RATIO = (5, 15, 30, 100), (100, 45, 32, 0)
DEEP_RATIO = 20.0
# For EEG that looks awake, the model's estimate is mapped from the first of these to the second.
LIFTED = (30, 92, 100), (84, 92, 100)
LIFT_RISE_S = 20  # the lift comes slowly and goes at once, so that a passing likeness cannot make a spike


class DepthSettings(Settings):
    model: str | None = None  # a file from validation/anesthesia/fit_depth.py, instead of the shipped one

    @field_validator("model")
    @classmethod
    def _is_a_model(cls, path: str | None) -> str | None:
        if path is not None:
            read_model(Path(path))
        return path


class _LeadHistory:
    """One lead's clean epochs, and what the model made of them."""

    def __init__(self) -> None:
        self._previous: Floats | None = None
        self._history = np.empty((0, len(FEATURES)))
        self._idle_s = 0
        self._level = math.nan
        self._awake = 1.0

    def next_epoch(self, lead: Lead) -> Floats | None:
        previous, self._previous = self._previous, lead.samples if lead.active else None
        if previous is not None and lead.active:
            return np.concatenate((previous, lead.samples))
        self._idle_s += 1
        if self._idle_s >= STALE_S or lead.is_test_signal:  # whose first seconds were taken for EEG
            self._history = self._history[:0]
            if not lead.silence.ratio >= DEEP_RATIO:
                self._level = math.nan
        return None

    def add(self, features: Floats, model: DepthModel, ratio: float) -> None:
        self._idle_s = 0
        self._history = np.concatenate((self._history[1 - HISTORY :], features[None]))
        if len(self._history) >= LEAST_HISTORY:
            level, awake = model.predict(summarise(self._history))
            self._awake = min(awake, self._awake + 1 / LIFT_RISE_S)
            level += self._awake * (float(np.interp(level, *LIFTED)) - level)
            # Bursts can look like lighter anesthesia, so among them the model may only go down.
            self._level = min(level, self._level) if ratio >= DEEP_RATIO else level

    def read(self, lead: Lead) -> tuple[float, Quality]:
        silence, quality = lead.silence, lead.held_quality
        ratio = silence.ratio if silence.known_s >= LEAST_KNOWN_S else 0.0
        ceiling = float(np.interp(ratio, *CEILING_AT_RATIO))
        if not math.isnan(self._level):
            return min(self._level * (1 - max(ratio - DEEP_RATIO, 0) / (100 - DEEP_RATIO)), ceiling), quality
        if ratio >= DEEP_RATIO or not quality.usable:
            return ceiling, quality
        return math.nan, Quality.ARTEFACT if self._idle_s >= STALE_S else Quality.WARMING_UP


class Depth(Estimator[DepthSettings]):
    """The median over the frontal leads. It is fitted to agree with BIS, but it is not BIS."""

    settings_type = DepthSettings
    needs = ("frontal_leads", "suppression")
    view = "Anesthesia"
    measures = (INDEX,)
    warmup_s = LEAST_HISTORY + 7
    alarms: ClassVar = {
        "depth_light": AlarmRule(
            measurement=INDEX.name,
            above=60,
            delay_s=30,
            hysteresis=3,
            grace_s=10,
            armed_below=60,
            armed_after_s=60,
            message="Anesthesia may be too light",
        ),
        "depth_deep": AlarmRule(
            measurement=INDEX.name,
            below=40,
            delay_s=60,
            hysteresis=3,
            grace_s=20,
            priority="low",
            message="Anesthesia may be too deep",
        ),
    }

    def __init__(self, settings: DepthSettings | None = None) -> None:
        super().__init__(settings)
        self._model = read_model(Path(self.settings.model)) if self.settings.model else shipped_model()

    def reset(self) -> None:
        self._tracks: dict[Lead, _LeadHistory] = {}

    def update(self, frame: Frame) -> list[Output]:
        self._tracks = {lead: self._tracks.get(lead) or _LeadHistory() for lead in frame.get(Leads).leads}
        offered = {lead: track.next_epoch(lead) for lead, track in self._tracks.items()}
        if epochs := {lead: epoch for lead, epoch in offered.items() if epoch is not None}:
            for lead, features in zip(epochs, describe(np.array([*epochs.values()])), strict=True):
                self._tracks[lead].add(features, self._model, lead.silence.ratio)
        values, quality, names = pool((lead, *track.read(lead)) for lead, track in self._tracks.items())
        return [INDEX.at(frame.end_s, median(values) if values else None, quality, note=names)]
