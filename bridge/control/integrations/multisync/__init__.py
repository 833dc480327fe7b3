"""MultiSync: follows a master such as Falcon Player, and acts as the master of other players."""
