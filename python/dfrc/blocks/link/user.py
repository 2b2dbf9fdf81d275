"""The user's end in one block."""

from typing import Any

from ...phy.waveform import Waveform
from ..support.hier_block import HierBlock
from ..support.streams import connect_ports
from .feedback import feedback_encoder
from .receiver import receiver


class user(HierBlock):
    """Receiver and feedback encoder.

    Stream in: one port per antenna. Messages out: ``pdu``, ``feedback``, ``symbols``,
    ``channels``, and
    ``report``, the feedback before it is packed.

    If the waveform has an uplink slot, the reports go through that, and ``feedback`` is silent.
    The block then has a stream out, for the transmitter, and messages ``pdu_up`` in and ``credit``
    out.

    Args:
        index: which of the waveform's users this is.
        feedback_interval: frames between feedback packets.
        feedback_bits, feedback_group: how the channel is compressed; see ``feedback_encoder``.
        symbol_interval: frames between messages of equalised cells; 0 for none.
        seed: fixes the receiver's id. Leave it None if the base station may outlive this block.
        threads: the most that decode at once; by default one for each core, up to four.
        lead_s: for an uplink, the radio's ``uplink_lead_s``.
        queue_bytes: of PDUs for the uplink, as for the ``framer``.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        index: int = 0,
        feedback_interval: int = 8,
        feedback_bits: int = 8,
        feedback_group: int = 1,
        symbol_interval: int = 64,
        seed: int | None = None,
        threads: int | None = None,
        lead_s: float = 0.0,
        queue_bytes: int | None = None,
    ) -> None:
        decoder = receiver(
            waveform,
            index=index,
            report_interval=feedback_interval,
            symbol_interval=symbol_interval,
            seed=seed,
            threads=threads,
            lead_s=lead_s,
            queue_bytes=queue_bytes,
        )
        encoder = feedback_encoder(waveform, bits=feedback_bits, group=feedback_group)
        super().__init__("user", waveform.n_rx, int(waveform.uplink_symbols > 0))
        self.waveform = waveform
        self.receiver, self.encoder = decoder, encoder

        connect_ports(self, self, self.receiver, waveform.n_rx)
        if waveform.uplink_symbols:
            self.connect(self.receiver, self)
            self.expose_input("pdu_up", self.receiver, "pdu_up")
            self.expose_output("credit", self.receiver, "credit")
        else:
            self.msg_connect(self.receiver, "report", self.encoder, "report")
        for name, block, port in (
            ("pdu", self.receiver, "pdu"),
            ("symbols", self.receiver, "symbols"),
            ("report", self.receiver, "report"),
            ("channels", self.receiver, "channels"),
            ("feedback", self.encoder, "packet"),
        ):
            self.expose_output(name, block, port)

    def stats(self) -> dict[str, Any]:
        """The receiver's counters, the encoder's under ``feedback``, any ``uplink``'s."""
        uplink = {"uplink": self.receiver.uplink_stats()} if self.waveform.uplink_symbols else {}
        return self.receiver.stats() | {"feedback": self.encoder.stats()} | uplink
