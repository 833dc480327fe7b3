"""The rig for a professional desk: GDTF describes its fixtures, and MVR says where they are patched."""
