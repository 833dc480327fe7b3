"""The control process: the page, the config, the files and the announcements. It may die, and be replaced."""
