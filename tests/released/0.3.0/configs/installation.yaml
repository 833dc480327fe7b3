# A matrix, a wire with two runs, and a mirror, sharing one supply. Set each output to make it real.
name: foyer
supplies:
  - {name: rack, limit_ma: 20000}
strips:
  - name: wall
    chip: TX1812ZM
    pixels: 512
    layout:
      matrix: {width: 16, height: 16, serpentine: true, panels: {across: 2}}
    gamma: 2.2
    power: {supply: rack}
  - name: arch
    chip: MT-L5050GRBW
    pixels: 120
    input: RGB
    white: extract
    white_kelvin: 3000
    segments:
      - {pixels: 60}
      - {pixels: 60, layout: {reverse: true, null_start: 1}, brightness: 0.8}
    power: {supply: rack, limit_ma: 3000}
  - name: arch copy
    chip: TX1812ZM
    pixels: 120
    mirror: arch
    on_loss: {action: fade, after_s: 5}
