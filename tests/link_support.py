"""Ways to drive the link's blocks from arrays and dicts."""

import numpy as np
import pmt
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.arrays import Capture, Replay
from gnuradio.dfrc.blocks.support.streams import connect_ports

PDUS = [np.random.default_rng(n).bytes(n) for n in (1, 300, 2500, 17)]


def post(block, port, message):
    """Queue a PMT, or anything that can be encoded as one."""
    message = message if isinstance(message, pmt.pmt_base) else messages.encode(message)
    block.to_basic_block()._post(pmt.intern(port), message)


class Inbox:
    """Collects what a message port puts out."""

    def __init__(self, top, block, port):
        self._store = blocks.message_debug()
        top.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    def all(self):
        return [messages.fields_of(self._store.get_message(i)) for i in range(len(self))]

    def payloads(self):
        return [fields["data"].tobytes() for fields in self.all()]


def through(block, signals, n_outputs, vlen=1):
    top, source, sink = gr.top_block(), Replay(signals), Capture(n_outputs, vlen)
    connect_ports(top, source, block, len(signals))
    connect_ports(top, block, sink, n_outputs)
    top.run()
    return sink.samples()


def design_message(waveform, precoder, bits=2, code_rate="1/2", **fields):
    loading = np.broadcast_to(bits, (waveform.n_groups, waveform.n_streams)).astype(np.uint8)
    return {
        "precoder": precoder.astype(np.complex64),
        "loading": loading,
        "code_rate": code_rate,
    } | fields


def transmit(waveform, n_frames, pdus=(), design=None, seed=0):
    """Samples [tx, sample] of an open-loop run, and its final frame of silence.

    User u gets the PDUs rotated by u bytes. ``design`` is one message or several.
    """
    top, sink = gr.top_block(), Capture(waveform.n_tx)
    framer = dfrc.framer(waveform, retransmit=False, n_frames=n_frames, seed=seed)
    precoder, modulator = dfrc.precoder(waveform), dfrc.ofdm_modulator(waveform)
    connect_ports(top, framer, precoder, waveform.n_layers)
    connect_ports(top, precoder, modulator, waveform.n_tx)
    connect_ports(top, modulator, sink, waveform.n_tx)
    for message in [design] if isinstance(design, dict) else design or ():
        post(framer, "design", message)
    for user in range(waveform.n_users):
        for pdu in pdus:
            post(framer, "pdu", messages.make_pdu(pdu[user:] + pdu[:user], user=user))
    top.run()
    return sink.samples()


def over_the_air(w, n_frames, *, bits=2, rate="1/2", code=None, pdus=PDUS, seed=0, **scene):
    """The user's samples under AR-max for the true channel, and the scene."""
    air = dfrc.scene(w, seed=seed, **scene)
    precoder = dfrc.design.solve(air.true_channel(), rho=0.8).precoder
    design = design_message(w, precoder, bits, rate, **({"code": code} if code else {}))
    return air.simulate(transmit(w, n_frames, pdus, design))[0][0], air


class Received:
    """What a receiver makes of samples [rx, sample], which carry no tags."""

    def __init__(self, waveform, samples, most_items=10_000_000, **settings):
        top, source = gr.top_block(), Replay(samples)
        receiver = dfrc.receiver(waveform, seed=0, **settings)
        connect_ports(top, source, receiver, waveform.n_rx)
        pdus, reports, symbols = (Inbox(top, receiver, p) for p in ("pdu", "report", "symbols"))
        top.run(most_items)
        self.pdus, self.reports, self.symbols = pdus.payloads(), reports.all(), symbols.all()
        self.stats = receiver.stats()
