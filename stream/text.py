"""Text as people save it, and text made safe for where it goes."""

import codecs
import re
from urllib.parse import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(start: bytes, is_whole: bool = False) -> str:
    """The encoding of a file that starts with these bytes. What is not Unicode is taken as Windows-1252."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1:200:2]), ("utf-16-be", start[0:200:2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start, final=is_whole)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def decode_text(raw: bytes) -> str:
    """Text with Unix line ends and no byte-order mark."""
    return re.sub(
        r"\r\n?", "\n", raw.decode(detect_encoding(raw, is_whole=True), errors="replace").lstrip("\ufeff")
    )


def printable(text: str, most: int = 300) -> str:
    """One bounded line with no control characters, which a terminal would obey."""
    line = "".join(character if character.isprintable() else " " for character in text[:most])
    return line + "…" * (len(text) > most)


def escape_name(text: str) -> str:
    """Percent-encoded, so that it is exactly one level of an MQTT topic or of a path.

    >>> escape_name("ICU 3/#"), escape_name("..")
    ('ICU%203%2F%23', '%2E.')
    """
    return re.sub(r"^\.", "%2E", quote(text, safe="", errors="replace"))


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text
