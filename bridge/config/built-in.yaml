# What `pixelbridge run` uses when it is given no file: virtual strips on all three protocols.
version: 1
name: pixelbridge
strips:
  - {name: truss, chip: TX1812ZM, pixels: 170}     # sACN 1, Art-Net 0, DDP 0
  - {name: floor, chip: TX1818A, pixels: 340}      # sACN 2-3, Art-Net 1-2, DDP 510
