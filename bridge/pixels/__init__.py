"""From the console's channels to the chip's pixel bytes. The work is done at load time."""
