"""Open files of each type, such as text, NumPy, HDF5 or Parquet, without asking what their numbers mean.

`detect` tells the type from a file's first bytes, and returns a `source.Source`. That holds a `table.Table`
of columns, a `named_arrays.Bundle` of arrays, parsed JSON, or plain text. The `trackers` package then decides
which columns or arrays are the frames, ids and positions.
"""
