"""Importing again: brings a config up to date with the files, and keeps what the user has set."""
