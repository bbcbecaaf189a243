"""Heartbeats and their variability."""
