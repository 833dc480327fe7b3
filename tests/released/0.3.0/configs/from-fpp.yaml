# Imported from FPP. Not carried over:
# Check the current:
#   - any output processors, which can move channels or dim them
# Needs action:
#   - port 2: the strings on smart receivers B to F
#   - the wiring: every strip is virtual until you set its output
#   - the exact chip: the whole family is called ws2811 there. Set chip to the part that you have
# Good to know:
#   - overlay models; on signal loss the strips hold
version: 1
strips:
  - name: Façade
    chip: WS2811
    pixels: 8
    segments:
      - pixels: 4
        patch: {sacn_universe: 10, start_channel: 508, universe_size: 510, ddp_offset: 507}
        layout: {reverse: true, null_start: 1}
        color_order: GRB
      - pixels: 4
        patch: {sacn_universe: 10, start_channel: 1, universe_size: 510, ddp_offset: 0}
        layout: {group: 2, null_end: 1}
        color_order: RGB
        brightness: 0.5
  - name: port 2
    chip: WS2811
    pixels: 11
    patch: {sacn_universe: 10, start_channel: 31, universe_size: 510, ddp_offset: 30}
    layout: {map: 0-2 5-3 6-10}
    color_order: RGB
