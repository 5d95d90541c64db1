"""The `fit-gamma` command: each module parses the options of one subcommand and calls the library."""
