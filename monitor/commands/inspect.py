"""neurowatch inspect"""

from pathlib import Path
from typing import Annotated

import typer

from .options import Rate


def inspect(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    rate: Rate = None,
) -> None:
    """List the signals in a recording, as they are stored."""
    import json

    import numpy as np

    from ...stream.chunk import Chunk
    from ...stream.files import open_recording

    recording = open_recording(file, rate)
    chunks = [item for block in recording.blocks() for item in block.items if isinstance(item, Chunk)]
    signals = []
    for stream, row in recording.stored_order():
        x = np.concatenate([chunk.data[row] for chunk in chunks if chunk.stream_id == stream.id])
        channel = stream.channels[row]
        signals.append(
            {"label": channel.label, "kind": channel.kind, "unit": channel.unit, "rate_hz": stream.rate_hz}
            | {"n_samples": len(x), "mean": np.nanmean(x), "std": np.nanstd(x)}
        )
    print(json.dumps({"signals": signals}, indent=None if as_json else 1))
