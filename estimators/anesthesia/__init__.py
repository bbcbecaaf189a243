"""Depth of anesthesia."""
