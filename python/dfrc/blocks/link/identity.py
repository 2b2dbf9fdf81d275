"""The numbers by which each end of the link notices that the other has started anew."""

import random

from ... import checks


def draw_id(bits: int, seed: int | None) -> int:
    """A number other than zero: from ``seed``, or different at each call if that is None."""
    source = random.SystemRandom() if seed is None else random.Random(checks.integer("seed", seed))
    return source.randrange(1, 2**bits)
