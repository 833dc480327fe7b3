"""From the console's channels, or an effect, to the chip's pixel bytes. Its tables are made at load time."""
