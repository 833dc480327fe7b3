"""Exports the rig for a lighting desk: GDTF for its fixture types, and MVR for their patch and layout."""
