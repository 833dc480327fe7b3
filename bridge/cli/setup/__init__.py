"""Installs the systemd service. deploy/systemd links to the files here."""
