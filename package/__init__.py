"""A real-time brain and heart monitor. Research software, not a certified medical device."""
