"""A module for each subcommand, with ``add_arguments(parser)`` and ``run(args)``.

A module's docstring is the text at the top of its ``--help``, so it is written for users.
"""
