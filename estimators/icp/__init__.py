"""Intracranial pressure: its mean and pulse, plateau waves, and its coupling with the heart."""
