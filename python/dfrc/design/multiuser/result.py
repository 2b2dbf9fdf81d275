"""The precoders of several users, with what they achieve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class UsersDesign:
    """Immutable precoders for users who share the same cells, and their metrics.

    Attributes:
        precoder: [user, subcarrier, tx, stream], stream powers included.
        rates: each user's bit/s/Hz per subcarrier, with a joint receiver that takes the other
            users' streams as noise.
        rate: their sum.
        weighted_rate: their sum with ``user_weights``, which the search maximises.
        beam_gain, crb_loss_db, beam_gains, crb_losses_db: as in ``Design``, for all streams.
        history: the weighted rate after each step of the search; it never falls.
    """

    precoder: np.ndarray = field(repr=False)
    scheme: str
    theta_deg: float | tuple[float, ...]
    rates: np.ndarray
    rate: float
    weighted_rate: float = field(repr=False)
    beam_gain: float
    crb_loss_db: float
    beam_gains: tuple[float, ...] = field(repr=False)
    crb_losses_db: tuple[float, ...] = field(repr=False)
    history: tuple[float, ...] = field(repr=False)
    _price: np.ndarray | None = field(repr=False)  # where a warm start resumes
    _bound: Callable[[], float] = field(repr=False)

    @cached_property
    def rate_bound(self) -> float:
        """The weighted rate if the users could pool their antennas, which no scheme exceeds."""
        return self._bound()

    @property
    def gap(self) -> float:
        """How far ``weighted_rate`` can at most be from the best possible."""
        return max(self.rate_bound - self.weighted_rate, 0.0)
