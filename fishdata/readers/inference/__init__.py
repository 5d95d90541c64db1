"""Infer which column of an unfamiliar table holds what.

There are two stages, because the first is quick and nearly always enough.

1. While a table is read, each role goes to the column whose *name* suggests it. Values only decide between
   such columns. The modules `clock`, `ids`, `arenas` and `positions` do that, each for its own role, and
   `layouts` pairs the columns of a wide table that has no names at all.
2. If the table is then refused, or its tracks fail a test, `track_search` tries all columns in every role and
   judges them by their *values*, with the help of `axes`. `proposals` writes what it finds as options, which
   are tried on the file before they are used or advised.
"""
