"""Periodic discharges and rhythmic delta over each hemisphere: not seizures, but a sign of injury."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ...stream import BandEeg, Estimator, Frame, Kind, Measure, Quality, Settings
from ...stream.arrays import Bools, Floats
from ...stream.dsp.windows import SlidingWindow
from ...stream.electrodes import POSITIONS, electrodes
from ...stream.model.estimator import Output
from ...stream.model.inputs import Input
from ...stream.model.quality import EegArtefact, WindowQuality, best
from ..eeg.band import RATE_HZ
from .derivations import Derivations
from .pattern_frequency import padded_spectra, periodic_hz, rhythmic_hz

WINDOW_S = 12
EVERY_S = 2
PREVALENCE_S = 600
LEAST_TRACES = 2  # brain activity has a field
_AGREEMENT = 0.15  # the relative difference within which two traces have the same frequency
_MIMICS = int(
    EegArtefact.MOVEMENT | EegArtefact.ELECTRODE | EegArtefact.BLINK | EegArtefact.CHEWING | EegArtefact.ECG
)
_MOST_MIMIC_S = 3
_BEYOND_EYES = 0.5  # a run of blinks is smaller than this share of itself behind the forehead
_SPREAD = 0.5  # the same pattern at less than this share of its size on the other side has only spread

_each = partial(Measure, every_s=EVERY_S)
MEASURES = {
    side: (
        _each(
            f"pattern_frequency_{side}",
            f"Pattern, {side}",
            "Hz",
            0,
            4,
            1,
            trend="Rhythmic or periodic",
            window_s=WINDOW_S,
        ),
        _each(
            f"pattern_prevalence_{side}",
            f"Prevalence, {side}",
            "%",
            0,
            100,
            0,
            trend="Pattern prevalence",
            window_s=PREVALENCE_S,
        ),
    )
    for side in ("left", "right")
}


class Pattern(NamedTuple):
    hz: float = 0.0
    name: str = ""
    rms_uv: float = 0.0  # of the largest trace that shows it


def _hemispheres(derivations: Derivations) -> dict[str, Bools]:
    """The traces that lie on each side, if it has enough."""
    across = [
        [round(POSITIONS[name][0], 6) for name in electrodes(label)] or [0] for label in derivations.labels
    ]
    sides = {
        "left": np.array([x[0] < 0 and max(x) <= 0 for x in across]),
        "right": np.array([x[0] > 0 and min(x) >= 0 for x in across]),
    }
    return {side: traces for side, traces in sides.items() if traces.sum() >= LEAST_TRACES}


def find_pattern(traces: Floats, near_eyes: Bools) -> Pattern:
    """The pattern on which enough traces agree. Discharges come first, as they too make a slow rhythm."""
    spectra = padded_spectra(traces)
    for name, measure in (("periodic discharges", periodic_hz), ("rhythmic delta", rhythmic_hz)):
        if np.count_nonzero(hz := measure(spectra, traces.shape[1])) < LEAST_TRACES:
            continue
        agreeing = np.abs(hz - hz[:, None]) < _AGREEMENT * hz[:, None]
        group = agreeing[agreeing.sum(axis=1).argmax()]
        rms_uv = traces.std(axis=1) * group
        if group.sum() >= LEAST_TRACES and (rms_uv * ~near_eyes).max() > _BEYOND_EYES * rms_uv.max():
            return Pattern(float(np.median(hz[group])), name, float(rms_uv.max()))
    return Pattern()


def _has_spread(pattern: Pattern, source: Pattern) -> bool:
    return abs(pattern.hz - source.hz) < _AGREEMENT * source.hz and pattern.rms_uv < _SPREAD * source.rms_uv


class RhythmicPatterns(Estimator[Settings]):
    """Each hemisphere's pattern, as a frequency that is 0 without one, and its share of the time."""

    needs = (Kind.EEG, "band_eeg")
    view = "Seizure"
    measures = (*MEASURES["left"], *MEASURES["right"])
    warmup_s = WINDOW_S + EVERY_S + 2

    def unsuited(self, inputs: Mapping[Kind, Input]) -> str | None:
        if _hemispheres(Derivations(inputs[Kind.EEG].labels)):
            return None
        return f"it needs {LEAST_TRACES} EEG channels with 10-20 names over one hemisphere"

    def reset(self) -> None:
        self._montage: tuple[Derivations, dict[str, Bools], SlidingWindow] | None = None
        self._quality = WindowQuality(WINDOW_S)
        self._mimics: deque[Bools] = deque(maxlen=WINDOW_S)
        self._found: dict[str, deque[bool | None]] = {}

    def update(self, frame: Frame) -> list[Output]:
        eeg = frame.get(BandEeg)
        if self._montage is None:
            derivations = Derivations(eeg.labels)
            window = SlidingWindow(len(derivations.labels), WINDOW_S * RATE_HZ)
            self._montage = derivations, _hemispheres(derivations), window
        derivations, sides, window = self._montage
        window.append(derivations.live_traces(eeg))
        self._mimics.append(derivations.artefacts(eeg) & _MIMICS > 0)
        faults = [quality for quality in self._quality.update(eeg.quality) if not quality.usable]
        if frame.end_s % EVERY_S:
            return []
        live, clean = np.isfinite(window.data.sum(axis=1)), np.sum(self._mimics, axis=0) <= _MOST_MIMIC_S
        near_eyes = np.array([label.lower().startswith(("fp", "af")) for label in derivations.labels])
        patterns = {
            side: find_pattern(window.data[usable], near_eyes[usable])
            for side, traces in sides.items()
            if (usable := traces & live & clean).sum() >= max(LEAST_TRACES, traces.sum() / 3)
        }
        outputs: list[Output] = []
        for side, (frequency, prevalence) in MEASURES.items():
            found = self._found.setdefault(
                side, deque([None] * (PREVALENCE_S // EVERY_S), PREVALENCE_S // EVERY_S)
            )
            if side not in patterns:
                found.append(None)
                reason = Quality.MISSING
                if side in sides:
                    reason = Quality.ARTEFACT if live[sides[side]].all() or not faults else best(faults)
                outputs += (measure.at(frame.end_s, None, reason) for measure in MEASURES[side])
                continue
            has_spread = any(_has_spread(patterns[side], other) for other in patterns.values())
            pattern = Pattern() if has_spread else patterns[side]
            found.append(pattern.hz > 0)
            percent = 100 * found.count(True) / (len(found) - found.count(None))
            outputs.append(frequency.at(frame.end_s, pattern.hz, note=pattern.name))
            outputs.append(prevalence.at(frame.end_s, percent))
        return outputs
