"""What the bridge needs of the machine: its facts, clock, processes, files, log, watchdog and token."""
