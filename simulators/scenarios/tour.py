"""Every scenario in one unlucky patient."""

from functools import partial

from ..vitals import Scenario
from .anesthesia import Anesthetic
from .brain_heart import BrainHeartCoupling, Coupling
from .plateau import PlateauWave
from .seizure import FocalSeizure

_SEDATION = ((0, 0.0), (240, 0.0), (270, 3.0), (320, 2.2), (420, 2.2), (450, 4.6), (600, 4.6), (620, 2.0))
_WAKING = ((1150, 2.0), (1170, 0.0))

SCENARIO = Scenario(
    "The heart drives the brain's microstates; a seizure at 2.5 minutes is treated with an anesthetic, to "
    "the point of burst suppression; a plateau wave follows at 11 minutes, and the patient wakes at 20.",
    duration_s=1500,
    effects=(
        partial(BrainHeartCoupling, couplings=[Coupling(0, heart_to_brain=0.6)], end_s=270),
        FocalSeizure,
        partial(Anesthetic, course=(*_SEDATION, *_WAKING)),
        partial(PlateauWave, start_s=660, hold_s=420),
    ),
    demo_speed=12.0,
)
