"""TRANSITIONAL: use fishdata.readers.inference.positions.with_motion"""

from .positions import with_motion

__all__ = ["with_motion"]
