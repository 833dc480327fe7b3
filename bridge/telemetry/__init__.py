"""Metrics and status, read from the parts' plain counters on demand."""
