"""``dfrc demo``: the whole loop over a simulated scene."""

from .command import add_arguments, run

__all__ = ["add_arguments", "run"]
