"""EEG microstates, and the information that flows between them and the heartbeat."""
