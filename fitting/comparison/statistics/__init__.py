"""The statistics of a comparison, and the code that measures them on the recording and on every model."""
