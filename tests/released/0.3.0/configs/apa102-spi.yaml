# A clocked chip: data on GPIO 10, clock on GPIO 11. Lower speed_hz if the far end flickers.
strips:
  - name: sign
    chip: APA102
    pixels: 144
    gamma: 2.2
    fine_levels: true      # use the 5-bit brightness field for smoother low levels
    output: {driver: spi, speed_hz: 6000000}
