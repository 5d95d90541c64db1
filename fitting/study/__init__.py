"""The statistics of a study: many fitted recordings, the means of their groups, and the differences.

`assemble.assemble_study` is the way in, and `records` holds what it returns. Nothing here reads tracks or
runs a fit; `fitting.batch` does that.
"""
