"""Measures the signal on a Pi's own pins, by reading their levels while the real drivers send."""
