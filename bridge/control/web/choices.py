"""What the page may offer, so that its scripts need not repeat it."""

from typing import Any

from bridge.config.effect_names import EFFECT_NAMES, WITH_OWN_COLORS
from bridge.plan.rig import Plan


def choices(plan: Plan) -> dict[str, Any]:
    """Return the choices that this config leaves. This may block."""
    return {"effects": [{"name": name, "has_own_colors": name in WITH_OWN_COLORS} for name in EFFECT_NAMES]}
