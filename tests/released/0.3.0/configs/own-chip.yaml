# A chip that is not in the catalogue: type in its datasheet's timing table.
chips:
  - name: MY2812
    order: GRB
    t0h_ns: [220, 380]     # least and most
    t0l_ns: [750, 1000]
    t1h_ns: [750, 1000]
    t1l_ns: [220]          # no most
    reset_us: 280
    channel_ma: 12
strips:
  - {name: sample, chip: MY2812, pixels: 30, output: {driver: spi}}
