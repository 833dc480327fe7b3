# TX1818A, a 12 V part. Its data input needs at least 4 V: use a 5 V level shifter.
strips:
  - name: facade
    chip: TX1818A
    pixels: 300
    color_order: GRB       # the datasheet gives both; use RGB if red and green are swapped
    clock: {mode: fixed, fps: 40}
    output: {driver: spi, device: /dev/spidev0.0}
