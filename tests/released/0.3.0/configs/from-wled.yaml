# Imported from WLED. Not carried over:
# Check the current:
#   - WLED's estimate of the current. The chip's own figures are used, so white may be brighter
# Needs action:
#   - output 1, output 2: DDP, which the DMX start address shifted
#   - output 2: the colour order, as the WS2812B has other channels; its own is used
#   - output 3: the whole output, because WLED's LED type 41 has no chip here
#   - the wiring: every strip is virtual until you set its output
# Good to know:
#   - effects, presets, segments and usermods; on signal loss the strips hold
version: 1
name: Café bar
supplies:
  - {name: supply, limit_ma: 850}
strips:
  - name: output 1
    chip: WS2812B
    pixels: 6
    input: RGB
    color_order: GRB
    patch: {sacn_universe: 3, start_channel: 492, universe_size: 512, whole_pixels: true}
    layout: {null_start: 1, map: 5-2 gap 0}
    power: {supply: supply}
  - name: output 2
    chip: WS2812B
    pixels: 2
    input: RGB
    patch: {sacn_universe: 3, start_channel: 510, universe_size: 512, whole_pixels: true}
    layout: {reverse: true}
    power: {supply: supply}
