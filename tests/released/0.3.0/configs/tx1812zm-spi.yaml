# TX1812ZM on SPI: data on GPIO 10 (pin 19), through a level shifter. Works on every Pi.
strips:
  - name: truss
    chip: TX1812ZM
    pixels: 340
    patch: {sacn_universe: 1, artnet_universe: 0, ddp_offset: 0}   # two universes of 170 pixels
    output: {driver: spi, device: /dev/spidev0.0}
