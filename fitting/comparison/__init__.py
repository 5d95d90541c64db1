"""Calibrate the model to a recording, and set the two side by side."""
