# What `pixelbridge demo` runs. Nothing here leaves this machine.
version: 1
name: demo
http: {listen: "127.0.0.1:8480"}
inputs:
  bind: 127.0.0.1
  sacn: {multicast: false}
strips:
  - {name: truss, chip: TX1812ZM, pixels: 170}
  - {name: floor, chip: TX1818A, pixels: 340}
  - name: wall
    chip: WS2812B
    pixels: 512
    layout:
      matrix: {width: 32, height: 16, serpentine: true}
