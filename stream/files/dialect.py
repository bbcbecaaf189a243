"""Working out from its first lines how a text table is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..errors import InputError
from ..units import is_known_unit
from . import limits
from .cells import cell_type, decimal_mark

COMMENT_MARKS = ("#", "%", "//")
STATED_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|s?rate(?=[ _]?[(\[]?hz)|srate|sfreq|fs)"
    r"[ _]?[(\[]?(?P<before>k?hz)?[)\]]?[\s\"':=,;]*(?P<value>\d+(?:[.,]\d+)?) ?(?P<after>khz)?",
    re.I,
)
_PERSONAL = re.compile(r"[:=]|(?<![a-z])(patient|subject|name|export(ed)?|recorded)(?![a-z])", re.I)
_DELIMITERS = ("\t", ";", "|", ",", ", ", " ")
_ONE_COLUMN = "\x1f"
_SAMPLE_ROWS = 60


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    first_row: int  # the line at which the data start
    preamble: str  # may name the patient: search it, and never show it
    names: list[str]  # empty if there is no header
    units: list[str]
    types: list[str]
    marks: list[str]


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One row for each line. A stray quote does not swallow the lines after it."""
    for line in lines:
        if '"' in line and len(line) < csv.field_size_limit():
            yield next(csv.reader([line.strip("\n ")], delimiter=delimiter[0], skipinitialspace=True), [])
        else:
            yield line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)


def is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(COMMENT_MARKS) and line[:4].upper() != "#N/A"


def sniff(lines: Sequence[str]) -> Dialect:
    content = [i for i, line in enumerate(lines) if line.strip('\n\t ,;"') and not is_comment(line)]
    sample = [lines[i] for i in content[len(content) // 2 :][:_SAMPLE_ROWS]]
    if any(len(re.findall(r"[\t;|]|,|  *", line[:200_000])) > 2 * limits.MAX_CHANNELS for line in sample[:3]):
        raise InputError(
            f"it has over {limits.MAX_CHANNELS} columns, the limit for channels. Give a row for each sample."
        )
    delimiter = _choose_delimiter(sample, [lines[i] for i in content])
    cells = (
        [cell.strip(" \t'\xa0") for cell in row] for row in split((lines[i] for i in content), delimiter)
    )
    rows = dict(zip(content, cells, strict=True))
    later = [rows[i] for i in content[len(content) // 2 :]][
        : max(5, 20_000 // max(map(len, rows.values()), default=1))
    ]
    types = _column_types(later)
    if "number" not in types and "time" not in types:
        raise InputError("it holds no table of numbers, and is in no format that is read.")
    limits.check_channels(len(types))
    first, above = _find_data(rows, types)
    names, units, header = _header(lines, rows, above, first, len(types), delimiter)
    body = [row for index, row in rows.items() if index >= first]
    body = body[:: max(1, len(body) * len(types) // 50_000)]
    types = _column_types(body, max(len(names), len(types)))
    marks = [
        decimal_mark([row[c] for row in body if row[c:] and cell_type(row[c]) == "number"])
        if kind == "number"
        else None
        for c, kind in enumerate(types)
    ]
    usual = "," if "," in marks or (delimiter == ";" and "." not in marks) else "."
    preamble = "".join(line for i, line in enumerate(lines[:first]) if i != header)
    return Dialect(delimiter, first, preamble, names, units, types, [mark or usual for mark in marks])


def _choose_delimiter(sample: list[str], content: list[str]) -> str:
    def score(delimiter: str) -> float:
        """The share of the text that falls into cells which mean something."""
        rows = list(split(sample, delimiter))
        if delimiter != _ONE_COLUMN and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return -1.0
        cells = [cell.strip(" '") for row in rows for cell in row]
        understood = sum(len(cell) for cell in cells if cell_type(cell) != "text")
        return round(understood / max(1, sum(map(len, cells))), 1)

    # Old OpenBCI files have decimal commas and a comma with a space between cells.
    if sample and all(re.match(r"-?\d+(, -?\d+,\d+){2}", line) for line in sample):
        return ", "
    scores = {delimiter: score(delimiter) for delimiter in (*_DELIMITERS, _ONE_COLUMN)}
    best = next((d for d in "\t;|" if scores[d] >= 0.3), None) or max(scores, key=lambda d: scores[d])
    if best in (",", " ") and scores[_ONE_COLUMN] >= scores[best] and _is_one_column(sample, content, best):
        return _ONE_COLUMN
    return best


def _is_one_column(sample: list[str], content: list[str], delimiter: str) -> bool:
    """Whether lines like 0,812 hold one number or two."""
    if not all(cell_type(line.strip()) == "number" for line in sample):
        return False
    titles = [line for line in content if cell_type(line.strip()) == "text"]
    if titles and delimiter == ",":
        return "," not in titles[-1]
    firsts = [int(re.split(r"\D", line.strip().lstrip("+-"))[0] or 0) for line in sample]
    return len({after - before for before, after in pairwise(firsts)} - {0}) != 1 or len(set(firsts)) < len(
        firsts
    )


def _column_types(rows: list[list[str]], width: int = 0) -> list[str]:
    width = max(width, *map(len, rows), 0)
    types = []
    for column in range(width):
        counts = Counter(cell_type(row[column]) for row in rows if column < len(row))
        del counts["missing"]
        types.append(counts.most_common(1)[0][0] if counts else "missing")
    while types and types[-1] == "missing":
        types.pop()
    return types


def _find_data(rows: dict[int, list[str]], types: list[str]) -> tuple[int, list[int]]:
    """The line of the first row of data, and the lines of text above it."""
    valued = [column for column, kind in enumerate(types) if kind in ("number", "time")]

    def is_data(row: list[str]) -> bool:
        found = [cell_type(row[column]) for column in valued if column < len(row)]
        fitting = sum(kind in ("number", "time") for kind in found)
        is_numbering = len(row) > 2 and row[1:] in ([*map(str, range(i, i + len(row) - 1))] for i in (0, 1))
        if is_numbering and row[0] in ("", "0") and row is next(iter(rows.values())):  # the header of pandas
            return False
        if len(row) == 1 and types == ["number"] and found == ["missing"]:
            return True
        return (
            fitting > 0
            and found[0] != "text"
            and 2 * len(found) > len(valued)
            and fitting >= found.count("text")
        )

    lines = list(rows)
    first = next((n for n, line in enumerate(lines) if is_data(rows[line])), None)
    if first is None:
        raise InputError("it holds no table of numbers, and is in no format that is read.")
    # A title can look like data, as a date or a year does. The header then follows within a few lines.
    for n, line in enumerate(lines[first + 1 : first + 4], first + 1):
        if len(valued) > 1 and all(rows[line][c:] and cell_type(rows[line][c]) == "text" for c in valued):
            first = next((m for m in range(n, len(lines)) if is_data(rows[lines[m]])), first)
    return lines[first], lines[:first]


def _header(
    lines: Sequence[str], rows: dict[int, list[str]], above: list[int], first: int, width: int, delimiter: str
) -> tuple[list[str], list[str], int | None]:
    """Column names, units from a row of their own, and the line of the names."""
    candidates = {line: rows[line] for line in above[-3:]}
    if not candidates and (comments := [i for i in range(first) if is_comment(lines[i])]):
        text = lines[comments[-1]].lstrip("#%/ ")  # as numpy.savetxt writes a header
        row = [cell.strip() for cell in next(split([text], delimiter))]
        candidates = {comments[-1]: row} if len(row) == width and len(row[0].split()) < 4 else {}
    if delimiter == " ":
        for line in candidates:
            words = re.findall(r"[^\s(\[]+(?: ?[(\[].*?[)\]])?|[(\[].*?[)\]]", lines[line].lstrip("#%/ "))
            candidates[line] = words if len(candidates[line]) != width else candidates[line]
    units: list[str] = []
    for line, row in reversed(candidates.items()):
        filled = [cell for cell in row if cell]
        plain = [cell.strip("()[]") for cell in filled]
        is_units = 2 * sum(is_known_unit(cell) and not cell.isdigit() for cell in plain) >= len(plain)
        if is_units and not units and line != min(candidates):
            units = [cell.strip("()[]") for cell in row]
        elif STATED_RATE.search(lines[line]) or len(row) < width - 1 or 2 * len(filled) < width:
            continue
        elif not (len(filled) <= 2 and _PERSONAL.search(filled[0]) and (len(filled) == 1 or not units)):
            if len(filled) == 1 < width and row[0]:
                continue
            return [""] * (width - len(row)) + row, units, line
    return [], units, None
