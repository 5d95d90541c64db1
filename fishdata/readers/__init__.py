"""Read a file of tracks into `Tracks`.

`load` runs the stages below. Each is a package, and imports only those above it in this list.

- `filetypes` opens a file as a table or as arrays.
- `columns` turns the chosen columns, or the axes of an array, into rows of positions.
- `inference` works out which column of an unfamiliar table holds what.
- `validation` tests whether the result behaves like the tracks of animals.
- `grouping` tests which points belong to one body, and which animals share an arena.
- `trackers` knows the layout that each tracking program writes.
- `discovery` finds and joins the files of one recording.
- `normalizing` settles the frame numbers, times, ids and units.

If a stage refuses the file, or the tracks fail a test, `advice` looks for options that work. The other
modules here serve all stages: they hold the user's options, the usual names of columns, and a few helpers.
"""
