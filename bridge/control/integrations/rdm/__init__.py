"""Lets a lighting desk discover, identify, name and address the strips, by RDM over Art-Net."""
