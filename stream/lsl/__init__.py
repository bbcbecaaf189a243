"""Lab Streaming Layer. pylsl is imported on first use, so files can be analysed without it."""
