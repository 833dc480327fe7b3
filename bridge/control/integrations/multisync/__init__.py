"""Follows a MultiSync master, such as Falcon Player, and leads other players as one."""
