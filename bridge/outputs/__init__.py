"""The output drivers, one to a file, behind the interface in `base`."""
