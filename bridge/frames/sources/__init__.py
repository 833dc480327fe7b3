"""From datagrams to whole frames: who drives a strip, and when a frame is whole.

`receiver` is the way in. Time is always an argument, and results come back as events.
"""
