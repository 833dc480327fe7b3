"""The rig for QLC+: a workspace that is ready to play, and the fixture definition that it may need."""
