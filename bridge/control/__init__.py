"""The control process: the page, the config, the files and the integrations. It may die, and be replaced."""
