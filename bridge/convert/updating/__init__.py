"""Merges a new import into an existing config, and preserves what the user has set."""
