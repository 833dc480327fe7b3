"""One small file per driver, behind the interface in `base`."""
