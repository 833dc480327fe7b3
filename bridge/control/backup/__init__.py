"""Backups: one zip of the config, state and sequences, with which a spare unit can replace a bridge."""
