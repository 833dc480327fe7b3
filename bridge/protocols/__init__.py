"""Art-Net, sACN and DDP: bytes to packets and back. No sockets and no clock."""
