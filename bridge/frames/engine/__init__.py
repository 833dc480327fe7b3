"""Makes the parts of the frame process, joins them, and runs them on the event loop."""
