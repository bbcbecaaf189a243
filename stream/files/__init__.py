"""Reading recordings."""

from pathlib import Path

from ..errors import InputError
from .own import open_own
from .recording import Recording


def open_recording(path: str | Path, rate_hz: float | None = None) -> Recording:
    """Open a file of any supported format. `rate_hz` is for formats that do not state their rate."""
    from .edf import EdfRecording

    path = Path(path)
    if own := open_own(path):
        return own
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if path.suffix.lower() in (".hea", ".dat"):
        from .physionet import read_wfdb

        return read_wfdb(path.with_suffix(".hea"))
    if path.suffix.lower() in (".hdf5", ".h5"):
        from .icm import read_icm

        return read_icm(path)
    return EdfRecording(path)
