"""Lets a desk find, flash, name and address the strips, by RDM over Art-Net."""
