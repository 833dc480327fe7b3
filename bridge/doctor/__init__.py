"""Finds what would keep this machine's strips dark or glitching. It only reads."""
