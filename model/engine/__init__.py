"""The compiled code that takes the steps of a `Simulation`.

Start with `stepping`, which puts the other modules together. One step does three things:

1. `cell_list` sorts the individuals by their cell in a grid, so that neighbors lie close together in memory.
2. `zone_sums` adds up the headings in each individual's zone, which is the circle or ball within the radius.
3. `rules` sets each speed from that sum, moves the individual, and turns it.
"""
