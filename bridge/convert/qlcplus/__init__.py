"""Exports the rig for QLC+: a workspace that is ready to play, and any fixture definition that it needs."""
