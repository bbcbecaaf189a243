"""Seizures: the bedside detector, and the published methods."""
