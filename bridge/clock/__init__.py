"""The timing budget and the pacer. Time is always an argument."""
