name: stage-right
strips:
  - {name: truss, chip: WS2812B, pixels: 680, patch: {sacn_universe: 101}, output: {driver: pio, gpio: 18}}
