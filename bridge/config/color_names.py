"""The colours that have names. It imports nothing, as the command line needs it at its start."""

COLOR_NAMES = {
    "red": "ff0000", "green": "00ff00", "blue": "0000ff", "white": "ffffff", "black": "000000",
    "yellow": "ffff00", "cyan": "00ffff", "magenta": "ff00ff", "orange": "ff8000", "purple": "8000ff",
}  # fmt: skip
