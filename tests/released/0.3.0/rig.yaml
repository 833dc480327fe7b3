# One of everything. `observe.py` fills in the ports and the devices.
version: 1
name: released
board: pi4
http: {listen: "127.0.0.1:$http", announce: false}
inputs:
  bind: 127.0.0.1
  on_incomplete: hold
  sacn: {port: $sacn, multicast: false}
  artnet: {port: $artnet}
  ddp: {port: $ddp}
chips:
  - {name: own, order: BRG, t0h_ns: [250, 400], t0l_ns: [700, 1000], t1h_ns: [700, 1000], t1l_ns: [250, 600], reset_us: 80}
supplies:
  - {name: rack, limit_ma: 900}
strips:
  - {name: plain, chip: WS2812B, pixels: 175}
  - {name: order, chip: WS2811, pixels: 5, color_order: BGR, input: GRB}
  - {name: own, chip: own, pixels: 5}
  - {name: colour, chip: TX1812ZM, pixels: 20, brightness: 0.6, gamma: [2.2, 1.8, 2.5], white_balance: {g: 0.8, b: 0.7}}
  - {name: rgbw, chip: SK6812-RGBW, pixels: 130}
  - {name: extract, chip: MT-L5050GRBW, pixels: 20, input: RGB, white: extract, white_kelvin: 3000}
  - {name: add, chip: TX1812CLL, pixels: 9, input: RGB, white: add}
  - {name: no white, chip: WS2812B, pixels: 9, input: RGBW}
  - {name: two whites, chip: WS2805, pixels: 5}
  - {name: wide, chip: UCS8903, pixels: 9, input_bits: 16, gamma: 2.2}
  - {name: clamped, chip: TM1829, pixels: 9}
  - {name: line, chip: WS2812B, pixels: 23, layout: {reverse: true, zigzag: 5, group: 2, null_start: 2, null_end: 1}}
  - {name: map, chip: WS2812B, pixels: 9, layout: {map: [0-3, gap, 9-6]}}
  - name: wall
    chip: WS2812B
    pixels: 48
    layout:
      matrix: {width: 4, height: 3, start: bottom_right, direction: columns, serpentine: true, panels: {across: 2, down: 2, serpentine: true}}
  - name: arch
    chip: WS2812B
    pixels: 12
    segments:
      - {pixels: 5, color_order: RGB}
      - {pixels: 7, layout: {reverse: true, null_start: 1}, brightness: 0.5, gamma: 2}
  - {name: copy, chip: WS2811, pixels: 12, mirror: arch}
  - {name: limited, chip: TX1812ZM, pixels: 40, power: {limit_ma: 200}}
  - {name: fed, chip: TX1812ZM, pixels: 100, power: {supply: rack}}
  - {name: dimmed, chip: WS2812B, pixels: 9, dimmer: {channel: 100}}
  - name: straddling
    chip: WS2812B
    pixels: 9
    patch: {sacn_universe: 30, artnet_universe: "0:1:14", ddp_offset: 3001, start_channel: 502, universe_size: 512, sequence_channel: 20001}
  - name: unbroken
    chip: WS2812B
    pixels: 9
    patch: {sacn_universe: 32, artnet_universe: 32, ddp_offset: 3100, start_channel: 502, universe_size: 512, whole_pixels: true}
  - {name: TX1812ZM, chip: TX1812ZM, pixels: 9, output: {driver: spi, device: $folder/TX1812ZM}}
  - {name: TX1818A, chip: TX1818A, pixels: 9, output: {driver: spi, device: $folder/TX1818A}}
  - {name: TX1812CLL, chip: TX1812CLL, pixels: 9, output: {driver: spi, device: $folder/TX1812CLL}}
  - {name: MT-L5050GRBW, chip: MT-L5050GRBW, pixels: 9, output: {driver: spi, device: $folder/MT-L5050GRBW}}
  - {name: WS2812B, chip: WS2812B, pixels: 9, output: {driver: spi, device: $folder/WS2812B}}
  - {name: TM1814, chip: TM1814, pixels: 9, current_ma: 12, output: {driver: spi, device: $folder/TM1814}}
  - {name: APA102, chip: APA102, pixels: 9, gamma: 2.2, fine_levels: true, output: {driver: spi, device: $folder/APA102}}
  - {name: HD108, chip: HD108, pixels: 9, output: {driver: spi, device: $folder/HD108}}
  - {name: WS2801, chip: WS2801, pixels: 9, output: {driver: spi, device: $folder/WS2801}}
  - {name: LPD8806, chip: LPD8806, pixels: 9, output: {driver: spi, device: $folder/LPD8806}}
  - {name: P9813, chip: P9813, pixels: 9, output: {driver: spi, device: $folder/P9813}}
  - {name: adalight, chip: WS2812B, pixels: 9, output: {driver: serial, device: $adalight}}
  - {name: tpm2, chip: SK6812-RGBW, pixels: 9, output: {driver: serial, device: $tpm2, protocol: tpm2}}
  - {name: awa, chip: WS2812B, pixels: 9, output: {driver: serial, device: $awa, protocol: awa}}
  - {name: to_ddp, chip: WS2812B, pixels: 500, output: {driver: ddp, host: 127.0.0.1, port: $to_ddp, offset: 6, wires: 2}}
  - {name: to_sacn, chip: SK6812-RGBW, pixels: 130, output: {driver: sacn, host: 127.0.0.1, port: $to_sacn, universe: 7, priority: 90}}
  - {name: to_artnet, chip: WS2812B, pixels: 175, color_order: BRG, output: {driver: artnet, host: 127.0.0.1, port: $to_artnet, universe: 17}}
