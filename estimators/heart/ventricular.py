"""Ventricular tachycardia and fibrillation, from the look of every lead and from the pulses.

Evidence adds up as log odds. The weights of the run's are a logistic fit to the Challenge's alarms.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from ...stream.arrays import Floats
from .beat_series import BeatSeries
from .ecg_source import EcgSource
from .heart_measures import FIBRILLATION_S
from .lead_appearance import FAINT_MV
from .pulse_source import PulseSource
from .rhythm_network import STEPS

ENDED_AFTER_S = 3  # without fibrillation, on a signal that can tell
UNDISTURBED = 0.9  # the constancy of a pulse that has not noticed anything
BEATS_WEIGHT = 2.5
# Seconds of looks, after a lead is put on, before the pulses and the counted beats can speak against a run.
CHECKABLE_AFTER_S = 9
CAUTION = 0.4  # a missed run costs more than a false alarm
STILL_FIBRILLATING = -1.5  # it waxes and wanes, which must not sound a new alarm each time
_RUN_STEPS = 5  # five beats at 190 a minute last this long
_RUNS = (
    np.array([np.roll(np.arange(STEPS) < _RUN_STEPS, start) for start in range(2, STEPS - _RUN_STEPS + 1)])
    / _RUN_STEPS
)
_NOW = slice(-4, None)


def _probability(log_odds: ArrayLike) -> Floats:
    return 1 / (1 + np.exp(-np.asarray(log_odds)))


class VentricularWatch:
    """Read its attributes after each `update`."""

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._run_odds: deque[float] = deque(maxlen=3)  # back to when the beats of now were in view
        self.fibrillating_s: float | None = None  # None if the signals cannot tell
        self.is_ventricular = False  # the last second or so is, in some way
        self.is_chaotic = False  # so much so that beats cannot be counted
        self._usual: deque[float] = deque(maxlen=60)
        self._onset_s = self._ended_s = 0  # seconds since each

    @property
    def is_fibrillating(self) -> bool:
        return self._onset_s > FIBRILLATION_S

    def update(self, leads: Sequence[EcgSource], pulses: Sequence[PulseSource]) -> None:
        seen = [(lead.appearance, lead.usual_span_mv) for lead in leads if lead.appearance]
        if not seen:
            self._forget()
            return
        ventricular, fibrillating, unreadable = np.array([look[:3] for look, _ in seen]).swapaxes(0, 1)
        growth = 0.0
        for row, (look, usual_mv) in enumerate(seen):
            span_mv = look.span_mv()
            if span_mv < min(FAINT_MV, 0.15 * (usual_mv or math.inf)):
                ventricular[row], unreadable[row] = np.minimum(ventricular[row], -4), 4
            elif usual_mv:
                growth = max(growth, math.log(span_mv / usual_mv / 2))
        # A lead that shows nothing has little say against one that does.
        shown = _probability(np.maximum(-unreadable, ventricular)).mean(axis=1)
        weights = (0.1 + shown) / (0.1 + shown).sum()
        joint, chaos = weights @ ventricular, weights @ fibrillating
        # A lead with plainly normal complexes shows that the others have an artefact.
        joint = np.minimum(joint, np.where(unreadable < -2, ventricular + 3.5, np.inf).min(axis=0))
        rated = [(pulse.constancy(), pulse.sure_bpm or math.nan) for pulse in pulses]
        constancy = max((value for value, _ in rated), default=0.0)
        usual = median(self._usual) if len(self._usual) >= 10 else -4.0
        self._usual.append(float(joint.mean()))
        log_odds = (
            0.87 * float((_RUNS @ joint).max())
            - 4.7 * max(0.0, constancy - 0.6)  # a pulse that carries on as before
            - 1.5 * growth  # movement swings further than the heart does
            - 0.15 * usual  # some patients' own complexes look ventricular
            - 0.5
        )
        # Chest compressions make a pulse too, so no pulse ends a fibrillation that is established.
        is_refuted = not self.is_fibrillating and any(
            value > UNDISTURBED and bpm < 100 for value, bpm in rated
        )
        has_pulse = not self.is_fibrillating and (
            constancy > UNDISTURBED or any(bpm > 100 for _, bpm in rated)
        )
        self._run_odds.append(-20.0 if is_refuted else log_odds)
        self.is_ventricular = bool(not is_refuted and joint[_NOW].mean() > 0)
        self._time_fibrillation(
            not has_pulse
            and joint.mean() > 0
            and chaos.mean() > (STILL_FIBRILLATING if self.is_fibrillating else 0),
            can_tell=has_pulse or shown.max() > 0.5 or all(lead.quiet_s for lead in leads if lead.appearance),
        )
        self.is_chaotic = self._onset_s > 0 or (
            self.is_ventricular and not has_pulse and chaos[_NOW].mean() > -1
        )

    def run_probability(self, beats: BeatSeries) -> float | None:
        """That the last seconds held five fast ventricular beats.

        A couplet looks much like a run, so unless the look is decisive it waits for the beats to be counted.
        """
        if not self._run_odds:
            return None
        counted = BEATS_WEIGHT * (beats.has_wide_run - beats.rules_out_run)
        earlier = self._run_odds[0] + counted if len(self._usual) >= CHECKABLE_AFTER_S else -math.inf
        return float(_probability(max(self._run_odds[-1] - BEATS_WEIGHT, earlier) + CAUTION))

    @property
    def is_in_run(self) -> bool:
        """Likely now, though it may prove too short for an alarm."""
        return self.is_ventricular and self._run_odds[-1] > 0

    def _time_fibrillation(self, looks_so: bool, can_tell: bool) -> None:
        """Once it is established it goes on through noise, such as chest compressions, but with no value."""
        if looks_so:
            # A window looks so once about three of its seconds are.
            self._onset_s, self._ended_s = max(self._onset_s + 1, 3), 0
        else:
            self._ended_s += can_tell
            self._onset_s = self._onset_s + 1 if self.is_fibrillating and self._ended_s < ENDED_AFTER_S else 0
        self.fibrillating_s = self._onset_s if looks_so or can_tell else None
