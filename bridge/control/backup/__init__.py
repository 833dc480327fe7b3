"""One zip of the config and the state, from which a spare unit can take a bridge's place."""
