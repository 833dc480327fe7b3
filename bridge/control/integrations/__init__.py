"""The schedule, music, MultiSync, Home Assistant, RDM and the Pi's sensors. `all.py` runs them."""
