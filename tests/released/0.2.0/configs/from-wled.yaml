# Imported from WLED. Not carried over:
#   - the wiring: every strip is virtual until you set its output
#   - effects, presets, segments and usermods; on signal loss the strips hold
#   - the exact chip: WLED calls the whole family WS281x. Set chip to the part that you have
#   - output 1: DDP, which the DMX start address shifted
#   - output 2: DDP, which the DMX start address shifted
#   - output 3: the whole output, because WLED's LED type 41 has no chip here
#   - WLED's estimate of the current. The chip's own figures are used, so white may be brighter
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
    chip: SK6812-RGBW
    pixels: 2
    input: RGB
    color_order: RGWB
    patch: {sacn_universe: 3, start_channel: 510, universe_size: 512, whole_pixels: true}
    layout: {reverse: true}
    white: extract
    power: {supply: supply}
