# Imported from xLights. Not carried over:
# Check the current:
#   - what was set only on the controller's own page, such as brightness or colour order
# Needs action:
#   - Wreath: the chip ('', with 4 channels); SK6812-RGBW stands in for it
#   - the wiring: every strip is virtual until you set its output
#   - the address 192.0.2.8: give it to the bridge, or change it in xLights
#   - the exact chip: the whole family is called ws2811 there. Set chip to the part that you have
# Good to know:
#   - Wreath: its port, as it has none. It is a strip of its own
#
# The strips, in their order, were these ports:
#   - port 1: Hedge
version: 1
strips:
  - name: Hedge
    chip: WS2811
    input: GRB
    pixels: 14
    patch: {ddp_offset: 3, sequence_channel: 1038}
    layout: {map: 0 0-1 1 3 3-2 2 4 4-5 5-6 6}
    color_order: GRB
  - name: Wreath
    chip: SK6812-RGBW
    pixels: 2
    patch: {ddp_offset: 33, sequence_channel: 1068}
    color_order: RGBW
