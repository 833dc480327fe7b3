"""The chip catalogue, the waveform solver and the line encoders."""
