# For a lighting desk: two strips as small fixtures, a matrix as pixels, and RDM to find and address them.
inputs:
  artnet: {rdm: true, allow_programming: true}
trigger: {artnet_universe: 0, channel: 512, slots: [walk-in, finale]}
strips:
  - {name: bar left, chip: WS2812B, pixels: 60, fixture: {mode: 15, artnet_universe: 0, channel: 1}}
  - {name: bar right, chip: WS2812B, pixels: 60, fixture: {mode: 4, artnet_universe: 0, channel: 21}}
  - name: wall
    chip: WS2812B
    pixels: 256
    layout: {matrix: {width: 16, height: 16, serpentine: true}}
    patch: {artnet_universe: 1}
