"""Presets and commented examples."""
