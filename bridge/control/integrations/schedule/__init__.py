"""Shows sequences and looks by the clock and the sun."""
