"""Creates the parts of the frame process, connects them, and runs them on the event loop."""
