# Any PC with a USB microcontroller that runs Adalight, TPM2 or HyperSerial (awa) firmware.
strips:
  - name: desk
    chip: WS2812B
    pixels: 120
    output: {driver: serial, device: /dev/ttyACM0, protocol: awa, baud: 2000000}
