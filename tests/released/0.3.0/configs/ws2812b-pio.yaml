# A Pi 5 driving strips in parallel on adjacent pins. Add one line for each further pin.
strips:
  - {name: rib 1, chip: WS2812B, pixels: 300, output: {driver: pio, gpio: 4}}
  - {name: rib 2, chip: WS2812B, pixels: 300, output: {driver: pio, gpio: 5}}
  - {name: rib 3, chip: WS2812B, pixels: 150, output: {driver: pio, gpio: 6}}
