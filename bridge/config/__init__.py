"""The config file: its models, its reader and its error messages. Also the state folder's small files."""
