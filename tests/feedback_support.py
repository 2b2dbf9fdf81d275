"""Reports to send, and a way to drive a message block without a scheduler."""

import numpy as np
from gnuradio.dfrc.blocks.support import messages

from support import complex_normal


def make_report(waveform, seed=0, **changes):
    shape = waveform.n_subcarriers, waveform.n_rx, waveform.n_tx
    channel = complex_normal(np.random.default_rng(seed), *shape).astype(np.complex64)
    return {
        "user": 0,
        "receiver_id": 0xDEADBEEF,
        "session": 7,
        "frame": 100,
        "channel": channel.ravel(),
        "noise_var": 0.25,
        "blocks_ok": 90,
        "blocks_bad": 3,
        "delivered": 2**40,
        "held": 2**40 + np.array([10, 20, 50, 70]),
        "doppler_hz": 25.0,
        "channel_error_var": 0.125,
        "attempted_bits": 2**32 - 1,
        "information_bits": 12,
        "kept": np.array([97, 0b101, 20]),
    } | changes


def tap(block):
    """The list that from now on gets what the block publishes."""
    out = []
    block.message_port_pub = lambda port, message: out.append(messages.fields_of(message))
    return out


def post(block, port, fields):
    message = messages.make_pdu(**fields) if "data" in fields else messages.encode(fields)
    getattr(block, f"_handle_{port}")(message)
