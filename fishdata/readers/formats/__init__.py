"""A module for each layout that a tracker, or a person, writes. `registry` lists them."""
