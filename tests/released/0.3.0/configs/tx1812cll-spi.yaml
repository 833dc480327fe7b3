# TX1812CLL has a white LED: the console sends RGBW, 128 pixels to a universe.
strips:
  - name: cove
    chip: TX1812CLL
    pixels: 240
    patch: {sacn_universe: 1}
    output: {driver: spi, device: /dev/spidev0.0}
