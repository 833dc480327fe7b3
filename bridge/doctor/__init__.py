"""Finds what would keep this machine's strips dark or glitching, and fixes the boot settings."""
