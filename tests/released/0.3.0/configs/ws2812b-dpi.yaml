# Strips in parallel on the display output. Add one line for each further pin, from GPIO 4 to 27.
# Run `sudo pixelbridge doctor --fix` with this file, and reboot, before you connect the strips' supply.
board: pi4    # pi3 for a Pi 3 or a Zero 2
strips:
  - {name: rib 1, chip: WS2812B, pixels: 300, output: {driver: dpi, gpio: 4}}
  - {name: rib 2, chip: WS2812B, pixels: 300, output: {driver: dpi, gpio: 5}}
  - {name: rib 3, chip: WS2812B, pixels: 150, output: {driver: dpi, gpio: 6}}
