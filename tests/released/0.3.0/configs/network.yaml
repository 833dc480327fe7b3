# One bridge feeding three other nodes, such as WLED. They get RGB, and order it themselves.
strips:
  - {name: bar, chip: WS2812B, pixels: 300, output: {driver: ddp, host: 192.0.2.21}}
  - {name: stairs, chip: WS2812B, pixels: 300, output: {driver: sacn, host: 192.0.2.22, universe: 101}}
  - {name: booth, chip: WS2812B, pixels: 60, output: {driver: artnet, host: 192.0.2.23, universe: 0}}
