"""Reading recordings."""

from pathlib import Path

from ..errors import InputError
from .recording import Recording


def open_recording(path: str | Path, rate_hz: float | None = None) -> Recording:
    """Open a file of any supported format. `rate_hz` is for formats that do not state their rate."""
    from .edf import EdfRecording

    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    return EdfRecording(path)
