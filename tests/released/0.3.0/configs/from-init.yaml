# Check this file with `pixelbridge check FILE`, and start it with `pixelbridge run FILE`.
version: 1
strips:
  - name: "strip"
    chip: "WS2812B"    # `pixelbridge chips` lists them
    pixels: 60
    patch:    # remove a line, and that protocol no longer drives the strip
      sacn_universe: 1
      artnet_universe: 0    # Art-Net counts from 0
      ddp_offset: 0
    output: {driver: spi, device: /dev/spidev0.0}    # data on GPIO 10 (pin 19)
    # color_order: RGB    # if the colours come out swapped
    # brightness: 0.5
    # gamma: 2.2    # leave this off if the console already corrects
    power: {limit_ma: 4000}    # what the supply and the wiring can give
    # on_loss: {action: fade, after_s: 5}    # hold, blackout, fade or color
