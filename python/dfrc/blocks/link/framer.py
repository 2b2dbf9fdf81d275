"""PDUs to coded frames."""

import math

from ... import checks
from ...bindings import link
from ...phy.frame import native_layout
from ...phy.waveform import Waveform
from .identity import draw_id

_MIB = 1 << 20


class framer(link.framer):
    """Turns PDUs into an unbroken run of coded frames, and resends what was lost.

    Messages in: ``pdu``, ``design``, ``report``; out: ``credit``. Stream out: one port per layer,
    of vectors of ``fft_len`` bins. For an uplink, ``start`` goes to the ``uplink_receiver`` and
    ``command`` comes from it.

    Args:
        retransmit: keep each PDU until a report acknowledges it. Turn off without feedback.
        queue_bytes: for each user, 1 to 64 MiB; PDUs past it are dropped and counted. By default,
            room for about 200 full frames.
        max_csi_age: frames after which a design gives way to the robust mode.
        lockstep: send no frame before the feedback due for it has come. For simulation.
        n_frames: stop after this many; 0 for no limit.
        stop_when_done: stop once each user's PDU marked ``last`` is acknowledged.
        patience: stop after this many frames in which nothing was acknowledged; 0 for never.
        min_frames: with ``stop_when_done``, go on with empty frames until this many are sent.
        seed: fixes ``session``. Leave it None wherever a user may outlive this block.
        modulate: do the work of ``precoder`` and ``ofdm_modulator`` too, and put out each antenna's
            samples. With no buffers between the three, this is faster, and a new design is on the
            air sooner.
        peak_limit: with ``modulate``, the largest magnitude of a sample; None for no limit.
        stop_when_received: stop once each user's ``last`` PDU has come up the uplink, and, with
            ``stop_when_done``, that holds too.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        retransmit: bool = True,
        queue_bytes: int | None = None,
        max_csi_age: int = 200,
        lockstep: bool = False,
        n_frames: int = 0,
        stop_when_done: bool = False,
        patience: int = 0,
        min_frames: int = 0,
        seed: int | None = None,
        modulate: bool = False,
        peak_limit: float | None = None,
        stop_when_received: bool = False,
    ) -> None:
        layout = native_layout(waveform)
        if queue_bytes is None:
            cells = waveform.payload_symbols * waveform.n_subcarriers * waveform.n_streams
            queue_bytes = min(max(200 * cells, _MIB), 16 * _MIB)
        self.session = draw_id(16, seed)
        super().__init__(
            layout,
            self.session,
            checks.integer("queue_bytes", queue_bytes, _MIB, 64 * _MIB),
            bool(retransmit),
            checks.integer("max_csi_age", max_csi_age, 1, 2**31 - 1),
            bool(lockstep),
            checks.integer("n_frames", n_frames, 0, 2**62),
            bool(stop_when_done),
            checks.integer("patience", patience, 0, 2**62),
            checks.integer("min_frames", min_frames, 0, 2**62),
            bool(modulate),
            math.inf if peak_limit is None else checks.positive("peak_limit", peak_limit),
            bool(stop_when_received),
        )
