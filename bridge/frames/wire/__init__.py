"""From the compositor's levels to what each device sends, and when. Time is always an argument.

Strips are known by their names, and each step takes all the strips that are due at once. The loops over them
are in NumPy, or in `map`, `dict` and `set`, so that the Python work of a frame does not grow with the rig.
"""
