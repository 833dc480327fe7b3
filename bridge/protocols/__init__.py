"""Parsers and builders for Art-Net, sACN, DDP, RDM, MultiSync and serial frames. None does any I/O."""
