"""The `fit-gamma` command. It only parses options, calls the library and prints what comes back.

Libraries such as NumPy are imported inside each command's ``run``, so that ``--help`` answers at once.
"""
