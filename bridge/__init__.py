"""pixelbridge. Every module here is internal: the public surface is the CLI, config, routes and metrics."""

__version__ = "0.4.0"
VERSION_NUMBERS = tuple(int(part) for part in __version__.split(".")[:3])
