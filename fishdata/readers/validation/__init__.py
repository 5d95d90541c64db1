"""Test whether what was read behaves like the tracks of animals.

A *fault* suggests that the file was misread, so other ways to read it are tried. A *doubt* concerns tracks
that were read as they were meant, and only gives a warning. The tests share one sample of `Steps`.
"""
