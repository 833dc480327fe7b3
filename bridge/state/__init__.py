"""The small files of the state folder: what the bridge keeps besides its config."""
