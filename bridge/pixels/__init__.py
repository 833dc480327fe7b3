"""Turns a console's channels, or an effect, into the chip's pixel bytes, with precomputed tables."""
