"""Keeping everything that a live bed saw: signals as XDF, results in SQLite."""

from .recorder import Recorder

__all__ = ["Recorder"]
