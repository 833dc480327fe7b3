"""The names of the colours and the effects. `pixels/effects.py` draws the effects.

This module imports nothing slow, because the command line needs it at startup.
"""

from typing import Literal, get_args

# Add a new effect last, because a desk chooses an effect by its index.
EffectName = Literal["solid", "gradient", "chase", "comet", "wipe", "wave", "sparkle", "rainbow", "fire"]
EFFECT_NAMES: tuple[EffectName, ...] = get_args(EffectName)
WITH_OWN_COLORS: tuple[EffectName, ...] = ("rainbow", "fire")  # they take no colour, and no background

COLOR_NAMES = {
    "red": "ff0000", "green": "00ff00", "blue": "0000ff", "white": "ffffff", "black": "000000",
    "yellow": "ffff00", "cyan": "00ffff", "magenta": "ff00ff", "orange": "ff8000", "purple": "8000ff",
}  # fmt: skip
