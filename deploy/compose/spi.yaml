# SPI_GID=$(getent group spi | cut -d: -f3) docker compose -f compose.yaml -f spi.yaml up -d
services:
  bridge:
    devices: ["/dev/spidev0.0"]
    group_add: ["${SPI_GID:?set SPI_GID to the number of the spi group}"]
