"""The central station: every bed on a broker, the most urgent first."""
