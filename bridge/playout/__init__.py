"""From whole frames to device writes: the slot, the player and what runs it."""
