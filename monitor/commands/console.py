"""Talking to the user."""

import sys

from ...stream.text import printable


def say(text: str) -> None:
    """A message on standard error, so that standard output holds only results."""
    print("\n".join(printable(line, 2000) for line in text.split("\n")), file=sys.stderr, flush=True)
