"""The control process: the page, the config, the files and the integrations. It is restarted if it dies."""
