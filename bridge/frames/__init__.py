"""The frame process: it receives packets, decides what each strip shows, and drives the outputs."""
