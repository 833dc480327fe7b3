# GPIO_GID=$(getent group gpio | cut -d: -f3) docker compose -f compose.yaml -f pio.yaml up -d
services:
  bridge:
    devices: ["/dev/pio0"]
    group_add: ["${GPIO_GID:?set GPIO_GID to the number of the gpio group}"]
