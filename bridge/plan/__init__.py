"""Compiles a config into what the bridge will run. It opens no socket and no device."""
