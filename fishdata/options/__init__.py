"""Each option is declared once, and serves as a Python keyword, a command's flag and a manifest's column.

Nothing here imports NumPy, so that ``fit-gamma --help`` answers at once.
"""
