"""The one rule for a fault that can repeat at the frame rate: count all, log few."""


def is_logged(count: int) -> bool:
    """Whether the fault's ``count``-th occurrence is logged: the 1st, 2nd, 4th, 8th and so on."""
    return count.bit_count() == 1
