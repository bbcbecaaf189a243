"""Finding the other files of a recording that has several."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from ..errors import InputError


def sibling(path: Path, named: str, suffixes: Sequence[str]) -> Path | None:
    """The file beside `path` that a header names, in any letter case; or, since people rename a recording's
    files without editing its header, the one that shares its stem."""
    names = [PureWindowsPath(named).name] * bool(named) + [path.stem + suffix for suffix in suffixes]
    for name in names:
        if (exact := path.parent / name).is_file():
            return exact
    beside = {other.name.lower(): other for other in path.parent.iterdir()}
    return next((found for name in names if (found := beside.get(name.lower())) and found.is_file()), None)


def find_sibling(path: Path, named: str, suffixes: Sequence[str]) -> Path:
    """The message does not repeat the name in the header, which may be the patient's."""
    if found := sibling(path, named, suffixes):
        return found
    raise InputError(f"its {suffixes[0]} file is not there. Put it beside it, as {path.stem}{suffixes[0]}.")
