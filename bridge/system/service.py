"""The paths and the HTTP port of the systemd service."""

HTTP_PORT = 8480
CONFIG = "/etc/pixelbridge/config.yaml"
STATE = "/var/lib/pixelbridge"
UNIT = "/etc/systemd/system/pixelbridge.service"
ROOT_DROP_IN = f"{UNIT}.d/ws281x.conf"
