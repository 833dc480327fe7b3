# No hardware: a virtual strip takes as long as a real wire, so rates and drops are true to life.
name: rehearsal
strips:
  - {name: long, chip: TX1812ZM, pixels: 1024}
