"""Turn a file's raw rows into those of a recording, with frame numbers, ids and the final units.

`row_stream` runs the steps, and each other module does one of them.
"""
