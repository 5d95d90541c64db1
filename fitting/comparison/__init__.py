"""Calibrate the model to a recording, and set the two side by side."""

import lazy_loader

# Lazy, so that reading a saved result's records does not import the simulator.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
