"""Test a file's labels against the motion: which points are one animal, and which animals share an arena.

The points of one body keep their distances, separate animals do not, and a landmark does not move. `poses`
tests points that are labeled as the parts of one body. `regroup` tests points that are labeled as animals,
with the help of `rigid_bodies` and `territories`.
"""
