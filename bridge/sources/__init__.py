"""Who drives a strip, and when a frame is whole. Time is always an argument."""
