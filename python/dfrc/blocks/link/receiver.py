"""Samples to PDUs and reports."""

import os

from ... import checks
from ...bindings import link
from ...phy.frame import native_layout
from ...phy.waveform import Waveform
from .identity import draw_id


class receiver(link.receiver):
    """Finds, equalises and decodes one user's frames, from the samples alone.

    Stream in: one port per antenna. Messages out: ``pdu``, ``report``, ``symbols``, and
    ``channels``, the channel of every frame, for a ``bistatic_radar``. With an
    uplink slot it also sends: one optional stream out, messages ``pdu_up`` in and ``credit`` out.

    Args:
        index: which of the waveform's users this is.
        report_interval: frames between reports of the channel and of what arrived.
        symbol_interval: frames between messages of equalised cells; 0 for none.
        seed: fixes ``receiver_id``. Leave it None wherever the base station may outlive this block.
        receiver_id: that of the receiver a recording was sent to, in order to replay it.
        threads: the most that decode at once. By default one for each core, up to four. The
            others are woken only when the first falls behind, and the result is the same.
        retries: further attempts at a block that fails, which is too slow for a live link. With
            any, the port ``segment`` puts out each piece of the byte stream and its ``offset``.
        lead_s: how long after an input sample came the radio sends the output sample in its place.
        queue_bytes: of PDUs for the uplink, as for the ``framer``.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        index: int = 0,
        report_interval: int = 8,
        symbol_interval: int = 64,
        seed: int | None = None,
        receiver_id: int | None = None,
        threads: int | None = None,
        retries: int = 0,
        lead_s: float = 0.0,
        queue_bytes: int | None = None,
    ) -> None:
        layout = native_layout(waveform)
        chosen = draw_id(32, seed) if receiver_id is None else receiver_id
        self.receiver_id = checks.integer("receiver_id", chosen, 1, 2**32 - 1)
        if threads is None:
            threads = min(len(os.sched_getaffinity(0)), 4)
        super().__init__(
            layout,
            checks.integer("index", index, 0, waveform.n_users - 1),
            self.receiver_id,
            checks.integer("report_interval", report_interval, 1, 2**20),
            checks.integer("symbol_interval", symbol_interval, 0, 2**20),
            checks.integer("threads", threads, 1, 64),
            checks.integer("retries", retries, 0, 2**20),
            round(checks.number("lead_s", lead_s, 0, 10) * waveform.sample_rate),
            checks.integer("queue_bytes", 1 << 20 if queue_bytes is None else queue_bytes, 1),
        )
