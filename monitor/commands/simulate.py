"""neurowatch simulate"""

from pathlib import Path
from typing import Annotated

import typer

from .console import say
from .options import Duration


def simulate(
    scenario: Annotated[str, typer.Argument(help="rest, anesthesia, plateau, seizure, brain-heart or tour.")],
    to: Annotated[Path, typer.Option(help="Write this EDF file, and the truth beside it, instead.")],
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same patient.")] = 0,
    duration: Duration = None,
) -> None:
    """Publish a simulated patient over LSL."""
    from ...simulators.export import save_patient
    from ...simulators.patient import Patient

    say("Wrote " + ", ".join(map(str, save_patient(Patient(scenario, seed, duration), to))))
