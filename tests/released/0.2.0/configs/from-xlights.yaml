# Imported from xLights. Not carried over:
#   - the wiring: every strip is virtual until you set its output
#   - the address 192.0.2.7: give it to the bridge, or change it in xLights
#   - Floods: the whole model, because its strings are 'Single Color White', and not pixels
#   - the exact chip: the whole family is called ws2811 there. Set chip to the part that you have
version: 1
strips:
  - name: port 1
    chip: WS2811
    pixels: 3
    patch: {sacn_universe: 20, start_channel: 505, universe_size: 512, sequence_channel: 515}
    layout: {reverse: true, null_end: 1}
    color_order: RGB
  - name: port 2
    chip: WS2811
    pixels: 7
    segments:
      - pixels: 3
        patch: {sacn_universe: 21, start_channel: 2, universe_size: 512, sequence_channel: 524}
        layout: {reverse: true, null_end: 1}
        color_order: RGB
      - pixels: 4
        patch: {sacn_universe: 21, start_channel: 11, universe_size: 512, sequence_channel: 533}
        layout: {null_start: 1}
        color_order: GRB
        brightness: 0.5
        gamma: 2.0
