"""Metrics, status and hints, made on demand from the frame process's counts and the integrations' reports."""
