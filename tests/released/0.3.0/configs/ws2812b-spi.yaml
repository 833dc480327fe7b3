# The usual 5 V strip on SPI: data on GPIO 10 (pin 19), through a level shifter. It suits every Pi.
strips:
  - name: shelf
    chip: WS2812B
    pixels: 60
    power: {limit_ma: 2000}    # what its supply can give
    output: {driver: spi}
