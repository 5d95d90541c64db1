"""The layouts in which trackers write their output. The `generic_*` modules read those that people make.

Each module defines a `format.Format`, which recognizes an opened file and says where its frames, ids and
positions are. `registry` lists the formats, and chooses among them.
"""
