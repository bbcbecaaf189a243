"""The bedside seizure detector.

Each second, `features` describes every trace against its baseline, the model scores each, the best traces
carry the patient, and `alarm_evidence` weighs that over time. A seizure under way at the start has no
baseline to stand out from, so the model is also trained to know one by its shape alone.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from ...stream import (
    Alarm,
    AlarmRule,
    BandEeg,
    Column,
    Estimator,
    Frame,
    Heatmap,
    InputError,
    Measure,
    Quality,
    Settings,
)
from ...stream.arrays import Floats
from ...stream.model.estimator import Output, Result
from ...stream.model.quality import WindowQuality, best
from .alarm_evidence import Evidence
from .features import MATURITY, WARMUP_S, TraceFeatures
from .review_memory import ReviewMemory
from .seizure_episodes import KEEP_ABOVE, MERGE_S, RAISE_ABOVE, SeizureEpisode, SeizureTracker
from .seizure_model import load_model, pool, shipped_model

_LEADING = 3
_LEADING_WITHIN = 2.0  # log-odds behind the best trace
_ROW_EVERY_S = 10

PROBABILITY = Measure(
    "seizure_probability",
    "Seizure probability",
    "",
    0,
    1,
    headline=True,
    colour="#ffb060",
    trend="Seizure probability",
)
DURATION = Measure("seizure_duration", "Present seizure", "s", 0, 600, decimals=0, window_s=600)
BURDEN = Measure(
    "seizure_burden",
    "Seizure burden, last hour",
    "%",
    0,
    25,
    decimals=1,
    trend="Seizure burden",
    window_s=3600,
)


class SeizureSettings(Settings):
    model: Path | None = None  # written by `neurowatch train`
    sensitivity: float = Field(default=0.0, ge=-3, le=2)  # added to the log-odds

    @field_validator("model")
    @classmethod
    def _is_a_model(cls, path: Path | None) -> Path | None:
        if path is not None:
            path = path.expanduser().absolute()
            try:
                load_model(path)
            except InputError as error:
                raise ValueError(str(error).removesuffix(".")) from error  # the config adds its own
        return path


class SeizureDetector(Estimator[SeizureSettings]):
    """Looks for a sustained, rhythmic departure from the patient's own recent EEG.

    It misses seizures that are brief or do not reach the scalp, and rhythmic artefact can fool it.
    """

    settings_type = SeizureSettings
    needs = ("band_eeg",)
    view = "Seizure"
    remembers = True
    warmup_s = WARMUP_S + 1
    measures = (PROBABILITY, DURATION, BURDEN)
    alarms: ClassVar[Mapping[str, AlarmRule]] = {
        "seizure": AlarmRule(
            measurement=PROBABILITY.name,
            above=RAISE_ABOVE,
            hysteresis=RAISE_ABOVE - KEEP_ABOVE,
            grace_s=MERGE_S,
            priority="high",
            message="Possible seizure",
            reviewable=True,
        ),
        "status_epilepticus": AlarmRule(
            measurement=DURATION.name,
            above=599,
            priority="high",
            message="Possible status epilepticus: one event has lasted 10 minutes",
        ),
        "seizure_burden_high": AlarmRule(
            measurement=BURDEN.name,
            above=20,
            hysteresis=2,
            priority="high",
            message="Possible status epilepticus: events fill 20% of the last hour",
        ),
    }

    def __init__(self, settings: SeizureSettings | None = None) -> None:
        self._montage: tuple[TraceFeatures, Heatmap] | None = None
        self._episodes, self._memory = SeizureTracker(), ReviewMemory()
        self._reviewed: list[SeizureEpisode] = []
        self._judged_s = 0
        super().__init__(settings)
        self._model = load_model(self.settings.model) if self.settings.model else shipped_model()

    def reset(self) -> None:
        self._evidence = Evidence()
        self._quality = WindowQuality(WARMUP_S)
        if self._montage:
            self._montage[0].interrupt()

    def update(self, frame: Frame) -> list[Output]:
        eeg, end_s = frame.get(BandEeg), frame.end_s
        if self._montage is None:
            stream = TraceFeatures(eeg.labels)
            rows = stream.derivations.labels
            self._montage = (
                stream,
                Heatmap("seizure_channels", "Seizure evidence by channel", 0, 1, rows=rows),
            )
        stream, heatmap = self._montage
        features, judged, swamped = stream.update(eeg)
        faults = [quality for quality in self._quality.update(eeg.quality) if not quality.usable]
        outputs: list[Output] = [episode.row(end_s) for episode in self._reviewed]
        self._reviewed.clear()
        by_trace = np.full(len(judged), np.nan)
        # The few traces that are left under cautery would be the ones least like EEG.
        if judged.sum() <= swamped.sum():
            reason = Quality.ARTEFACT if swamped.any() or not faults else best(faults)
            outputs += (measure.at(end_s, None, reason) for measure in self.measures)
            return [*outputs, Column(end_s, heatmap, by_trace)]

        features = features[judged]
        scores = self._model.scores(features)
        shifted = by_trace[judged] = scores + self._memory.shifts(features)
        maturity = 1.0 if self._episodes.current else float(features[:, MATURITY].max())
        pooled = pool(shifted)
        log_odds = self._evidence.update(pooled, len(shifted), maturity) + self.settings.sensitivity
        probability = 1 / (1 + math.exp(-log_odds))
        channels = _leading(stream.derivations.labels, by_trace) if probability > KEEP_ABOVE else ""
        if cut_short := self._episodes.resume(self._judged_s, end_s):
            outputs.append(cut_short.row(end_s))
        self._judged_s = end_s
        episode = self._episodes.update(end_s, probability, channels)
        if episode and probability > RAISE_ABOVE:
            episode.signature.add(features[scores.argmax()], float(scores.max()))
        if episode and (episode.ended or (end_s - episode.raised_s) % _ROW_EVERY_S == 0):
            outputs.append(episode.row(end_s))
        stream.settle(in_event=episode is not None and episode.review != "rejected", is_suspect=pooled > 0)
        return [
            PROBABILITY.at(end_s, probability, note=channels),
            DURATION.at(end_s, self._episodes.duration_s()),
            BURDEN.at(end_s, self._episodes.burden_percent(end_s)),
            Column(end_s, heatmap, (1 + np.tanh(by_trace / 2)) / 2),
            *outputs,
        ]

    def review(self, alarm: Alarm, confirmed: bool) -> None:
        until_s = math.inf if alarm.cleared_s is None else alarm.cleared_s
        for episode in self._episodes.recent:
            if alarm.raised_s <= episode.last_s and episode.raised_s <= min(until_s, self._judged_s):
                episode.review = "confirmed" if confirmed else "rejected"
                self._memory.learn(episode.key, episode.signature, confirmed)
                self._reviewed.append(episode)

    def finish(self) -> list[Result]:
        unsent = (*self._reviewed, self._episodes.current)
        return [episode.row(self._judged_s) for episode in unsent if episode]


def _leading(labels: tuple[str, ...], scores: Floats) -> str:
    order = np.argsort(-scores)[:_LEADING]  # NaN sorts last
    return ", ".join(labels[trace] for trace in order if scores[trace] > scores[order[0]] - _LEADING_WITHIN)
