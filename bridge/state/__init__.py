"""The store: all that the bridge saves besides its config, its token and its sequences."""
