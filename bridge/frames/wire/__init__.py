"""Turns the compositor's levels into the bytes that each device sends, and decides when to send them.

The time is always passed in as an argument. Strips are identified by name, and each step takes all the strips
that are due at once. The loops over them are in NumPy, or in `map`, `dict` and `set`, so that the Python work
of a frame does not grow with the number of strips.
"""
