"""The ``dfrc`` command: one module for each subcommand."""
