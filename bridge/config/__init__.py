"""The config file: its models, its reader and its error messages."""
