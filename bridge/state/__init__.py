"""The store: all that the bridge keeps besides its config, its token and its sequences."""
