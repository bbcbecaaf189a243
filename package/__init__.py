"""A real-time brain and heart monitor. Research software, not a certified medical device."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """Imported on first use, which keeps start-up short."""
    if name == "analyze":
        return import_module("neurowatch.monitor").analyze
    raise AttributeError(f"module 'neurowatch' has no attribute {name!r}")
