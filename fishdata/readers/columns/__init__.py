"""Turn the chosen columns of a table, or the axes of an array, into rows of positions.

A format's reader describes a table by a `Plan`, which says what each column holds, and gets a `Reading` from
`table_reading`. For an array it calls `dense_reading`. A `Reading` yields the rows in chunks.
"""
