"""The echo array's samples to the users' PDUs and reports."""

from typing import Any

from ... import checks
from ...bindings import link
from ...phy.frame import native_layout
from ...phy.waveform import Waveform


class uplink_receiver(link.uplink_receiver):
    """Receives the users' bursts in the uplink slot, and says how they are to send.

    Stream in: the ``n_radar_rx`` echoes. Messages in: ``start``, from the framer; out: ``pdu``,
    ``report``, for a ``feedback_decoder``'s ``air``, and ``command``, for the framer.

    Args:
        session: for a recording from frame 0 on, its framer's, in place of ``start``.
        lockstep: put a ``time`` on the messages, and send ticks. For simulation.
        delay: in lockstep, frames from a slot's end to its effect; 2 or more.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        session: int | None = None,
        lockstep: bool = False,
        delay: int = 2,
    ) -> None:
        super().__init__(
            native_layout(waveform),
            None if session is None else checks.integer("session", session, 1, 65535),
            checks.integer("delay", delay, 2, 2**20) if lockstep else None,
        )

    def stats(self) -> dict[str, Any]:
        """Under ``users``, each one's counters and what it was last told."""
        return {"users": self._users()}
