"""A general anesthetic, driven by a concentration through an effect site and a sigmoid Emax curve."""

import math
from collections.abc import Sequence

import numpy as np

from ...stream.arrays import Floats
from ..vitals import Effect, Scenario, Vitals

# Time in seconds and concentration, in a unit like vol% of sevoflurane.
COURSE = (
    *((0, 0.0), (90, 0.0)),  # awake
    *((120, 3.0), (180, 3.0), (200, 2.2)),  # induction
    (480, 2.2),  # maintenance
    *((510, 4.6), (720, 4.6)),  # too much
    *((740, 2.0), (900, 2.0), (920, 0.0)),  # emergence
)
# RMS at the full effect: slow waves and frontal alpha, and little that is faster.
ANESTHETISED_UV = {
    "background": 5.0,
    "delta": 16.0,
    "theta": 9.0,
    "alpha": 1.0,
    "frontal_alpha": 13.0,
    "beta": 2.5,
}
SUPPRESSION_AT = (3.0, 5.0), (0.0, 0.9)  # effect-site concentrations, and the share of time suppressed
RESIDUE = 0.05  # of the EEG's amplitude, in suppression
CYCLE_S = 9.0  # a burst and a suppression
FADE_S = 0.08


class Anesthetic(Effect):
    """Records `concentration`, `effect_site`, `hypnosis` (0 to 1), `suppression` (the share aimed at) and
    `suppressed` (the share of this second) as truth."""

    def __init__(
        self,
        rng: np.random.Generator,
        course: Sequence[tuple[float, float]] = COURSE,
        ke0_per_min: float = 1.2,
        ec50: float = 1.2,
        gamma: float = 3.0,
    ) -> None:
        super().__init__(rng)
        self._times_s, self._concentrations = np.array(course, float).T
        self._ke0_per_min, self._ec50, self._gamma = ke0_per_min, ec50, gamma
        self._site = float(self._concentrations[0])
        self._truth: dict[str, float] = {}
        self._suppressed, self._switch_s, self._envelope = False, 0.0, 1.0

    def adjust(self, time_s: float, vitals: Vitals) -> None:
        now, midway = np.interp((time_s, time_s + 0.5), self._times_s, self._concentrations).tolist()
        hypnosis = self._site**self._gamma / (self._ec50**self._gamma + self._site**self._gamma)
        for rhythm, level in ANESTHETISED_UV.items():
            vitals.eeg_uv[rhythm] += hypnosis * (level - vitals.eeg_uv[rhythm])
        vitals.muscle_uv *= 1 - hypnosis
        vitals.heart_rate_bpm -= 8 * hypnosis
        vitals.rr_lf_s *= 1 - 0.6 * hypnosis
        vitals.abp_mmhg -= 10 * hypnosis
        vitals.truth |= {"concentration": now, "effect_site": self._site, "hypnosis": hypnosis}
        vitals.truth |= {"suppression": float(np.interp(self._site, *SUPPRESSION_AT)), "suppressed": 0.0}
        self._truth = vitals.truth
        self._site += (midway - self._site) * -math.expm1(-self._ke0_per_min / 60)

    def shape_eeg(self, times_s: Floats, eeg_uv: Floats) -> None:
        share = self._truth["suppression"]
        if share == 0 and self._envelope > 0.999:
            self._suppressed = False
            return
        step = (times_s[1] - times_s[0]) / FADE_S
        envelope = np.empty(len(times_s))
        for i, time_s in enumerate(times_s.tolist()):
            if time_s >= self._switch_s:
                self._suppressed = not self._suppressed
                mean_s = CYCLE_S * (share if self._suppressed else 1 - share)
                self._switch_s = time_s + mean_s * self.rng.uniform(0.6, 1.4)
            self._envelope += step * ((RESIDUE if self._suppressed else 1.0) - self._envelope)
            envelope[i] = self._envelope
        eeg_uv *= envelope
        self._truth["suppressed"] = float(np.mean(envelope < 3 * RESIDUE))


SCENARIO = Scenario(
    "Awake, induction, maintenance, burst suppression from too much drug, and emergence.",
    duration_s=1140,
    effects=(Anesthetic,),
    preset="anesthesia",
    demo_speed=10.0,
    view="Anesthesia",
)
