"""Follows a Falcon Player or xSchedule master, which plays the music while the bridge plays the lights."""
