"""neurowatch analyze"""

from pathlib import Path
from typing import Annotated

import typer

from .console import say
from .options import Kinds, Preset, Rate, Streams, Units, load_config
from .progress import progress


def analyze(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    preset: Preset = None,
    config: Annotated[Path | None, typer.Option(help="A TOML config.")] = None,
    only: Annotated[str, typer.Option(help="Run just these estimators, such as depth,heart.")] = "",
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables only.")] = False,
    kind: Kinds = None,
    unit: Units = None,
    rate: Rate = None,
    stream: Streams = None,
) -> None:
    """Run the monitor over a recording and write its results."""
    from ..analysis import Listener, Request, analyze_file

    settings, origin = load_config(config, kind, unit, preset=preset)
    names = tuple(name.strip().lower() for name in only.split(",") if name.strip())
    request = Request(
        settings,
        origin,
        names,
        rate,
        not no_report,
        as_recorded=not (config or preset),
        streams=tuple(stream or ()),
    )
    with progress(file.name) as advance:
        analyze_file(file, out, request, Listener(say, advance))
    say(f"Results are in {out}.")
