# Two TX1812ZM strips on the two PWM channels of a Pi Zero to Pi 4.
# Needs root, the pi extra, and onboard audio turned off.
strips:
  - name: left
    chip: TX1812ZM
    pixels: 510                          # no patch: sACN 1-3, Art-Net 0-2
    output: {driver: ws281x, gpio: 18}
  - name: right
    chip: TX1812ZM
    pixels: 510                          # follows on: sACN 4-6, Art-Net 3-5
    output: {driver: ws281x, gpio: 13}
