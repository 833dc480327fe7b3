"""Imports configs from other programs' files, and exports the rig for other programs."""
