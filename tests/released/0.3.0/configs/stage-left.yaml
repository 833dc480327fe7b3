name: stage-left
strips:
  - {name: truss, chip: WS2812B, pixels: 680, patch: {sacn_universe: 1}, output: {driver: pio, gpio: 18}}
