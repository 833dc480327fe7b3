"""The effects' names. `pixels/effects.py` draws them. This loads nothing, so the command line may use it."""

from typing import Literal, get_args

# A new one goes last: a desk chooses an effect by its place.
EffectName = Literal["solid", "gradient", "chase", "comet", "wipe", "wave", "sparkle", "rainbow", "fire"]
EFFECT_NAMES: tuple[EffectName, ...] = get_args(EffectName)
WITH_OWN_COLORS: tuple[EffectName, ...] = ("rainbow", "fire")  # they take no colour, and no background
