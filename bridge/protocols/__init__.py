"""Art-Net, sACN, DDP, RDM, MultiSync and serial frames: bytes to packets and back. No sockets, no clock."""
