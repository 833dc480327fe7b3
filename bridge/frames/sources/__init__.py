"""Turns datagrams into whole frames: decides which sender drives a strip, and when a frame is whole.

`receiver.Receiver` is the entry point. The time is always passed in, and results are returned as events.
"""
