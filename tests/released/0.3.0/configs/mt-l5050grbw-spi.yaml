# MT-L5050GRBW from a console that sends only RGB.
strips:
  - name: bar
    chip: MT-L5050GRBW
    pixels: 170
    input: RGB
    patch: {artnet_universe: "0:0:1"}     # net:subnet:universe
    output: {driver: spi, device: /dev/spidev0.0}
