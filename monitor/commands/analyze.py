"""neurowatch analyze"""

from pathlib import Path
from typing import Annotated

import typer

from ...stream.errors import InputError
from .console import say
from .options import Kinds, Preset, Rate, Units, load_config


def analyze(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    preset: Preset = None,
    config: Annotated[Path | None, typer.Option(help="A TOML config.")] = None,
    only: Annotated[str, typer.Option(help="Run just these estimators, such as depth,heart.")] = "",
    kind: Kinds = None,
    unit: Units = None,
    rate: Rate = None,
) -> None:
    """Run the monitor over a recording and write its results."""
    from ...sinks.tables import Tables
    from ...stream.events import Layout, Notice
    from ...stream.files import open_recording
    from ..bed import Bed
    from ..plan import plan_bed

    settings, origin = load_config(config, kind, unit, preset=preset)
    plan = plan_bed(settings, origin, [name.strip().lower() for name in only.split(",") if name.strip()])
    recording = open_recording(file, rate)
    if (out / "measurements.csv").exists():
        raise InputError(f"{out} already holds results, and nothing is overwritten. Give another --out.")
    out.mkdir(parents=True, exist_ok=True)
    with Tables(out) as tables:
        for events in Bed(plan).play(recording):
            tables.write(events)
            for event in events:
                if isinstance(event, Layout):
                    say("\n".join(event.summary()))
                elif isinstance(event, Notice):
                    say(event.text)
