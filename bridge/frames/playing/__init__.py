"""Plays and records sequences: which frame is due, and which sequence is next."""
