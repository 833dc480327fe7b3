"""The rig for a desk: its addresses and its layout, GDTF for its fixtures, and MVR for their patch."""
