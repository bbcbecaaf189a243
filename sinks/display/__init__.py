"""The bedside display. It runs in a process of its own, so that it can neither slow nor crash the monitor."""
