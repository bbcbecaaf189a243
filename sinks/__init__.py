"""Where results go. Configured through the monitor; nothing here is public."""
