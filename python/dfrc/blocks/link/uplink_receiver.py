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
        session: the framer's.
        first_frame: the number of a recording's first frame, in place of ``start``.
        lockstep: put a ``time`` on the messages, and send ticks. For simulation.
        delay: in lockstep, frames from a slot's end to its effect; 2 or more.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        session: int,
        first_frame: int | None = None,
        lockstep: bool = False,
        delay: int = 2,
    ) -> None:
        layout = native_layout(waveform)
        if first_frame is not None:
            first_frame = checks.integer("first_frame", first_frame, 0, 2**32 - 1)
        super().__init__(
            layout,
            checks.integer("session", session, 1, 65535),
            first_frame,
            checks.integer("delay", delay, 2, 2**20) if lockstep else None,
        )

    def stats(self) -> dict[str, Any]:
        """Under ``users``, each one's counters and what it was last told."""
        return {"users": self._users()}
