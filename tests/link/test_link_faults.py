"""A pause at the base station, a slow reader of PDUs, and a time that is far ahead."""

import threading

import numpy as np
import pmt
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.message_block import MessageBlock

from link_support import Received, design_message, post, transmit
from support import wait_until

W = dfrc.Waveform()


@pytest.mark.parametrize("n_silent", [20, 40, 64, 150])
def test_frames_keep_their_numbers_after_the_base_station_has_paused(n_silent):
    w = dfrc.Waveform.preset("b210", n_users=3, payload_symbols=20)
    samples = dfrc.scene(w, snr_db=25).simulate(transmit(w, 9))[0][0]
    before, after = np.split(samples, [4 * w.frame_len], axis=1)  # the next frame is user 1's
    paused = np.hstack([before, np.zeros((2, n_silent * w.frame_len), np.complex64), after])
    frames = [report["frame"] for report in Received(w, paused, report_interval=1).reports]
    assert frames == [0, 1, 2, 3, *([4, 5] if n_silent < 60 else []), 6, 7, 8]


def test_a_slow_reader_of_pdus_holds_the_user_back_and_loses_none():
    may_read, got = threading.Event(), []

    def read(pdu):
        may_read.wait(100)
        got.append(pdu["data"].tobytes())

    # The user makes room for PDUs as large as the largest so far.
    pdus = [bytes(256 << 10)] + [n.to_bytes(2, "big") * 500 for n in range(2000)]
    loop = dfrc.SimulatedLoop(
        W,
        base_station={"stop_when_done": True, "queue_bytes": 4 << 20},
        scene={"snr_db": 40},
        traffic=False,
    )
    for pdu in pdus:
        post(loop.base_station.framer, "pdu", messages.make_pdu(pdu, last=pdu is pdus[-1]))
    reader, user = MessageBlock("reader", {"pdu": read}, ()), loop.users[0]
    loop.msg_connect(user, "pdu", reader, "pdu")
    loop.start()
    try:
        wait_until(
            lambda: user.stats().get("consumer_waits") or user.stats()["pdus_delivered"] > 2000
        )
        n_waiting = reader.to_basic_block().nmsgs(pmt.intern("pdu"))
    finally:
        may_read.set()
        loop.wait()
    assert n_waiting < 1000
    assert got == pdus


def counters(spoil=lambda station: None):
    loop = dfrc.SimulatedLoop(W, n_frames=30)
    spoil(loop.base_station)
    loop.run()
    return loop.users[0].stats()["bytes_delivered"], loop.base_station.stats()


@pytest.fixture(scope="module")
def usual_bytes():
    return counters()[0]


def stray(port, station, time):
    """The block and its message."""
    if port == "design":
        return station.framer, design_message(W, np.ones((52, 4, 2)) / 3, time=time)
    if port == "packet":
        return station.decoder, messages.make_pdu(b"rubbish", time=time, user=0)
    report = {"session": station.framer.session, "receiver_id": 1, "frame": 0, "delivered": 0}
    report |= {"held": np.int64([]), "channel": np.ones(416, np.complex64), "noise_var": 1.0}
    return station.framer if port == "report" else station.designer, report | {"time": time}


@pytest.mark.parametrize(
    ("port", "time"),
    [*((port, 10**12) for port in ("design", "report", "packet", "csi")), ("design", 10**6)],
)
def test_a_message_from_the_far_future_changes_nothing_in_lockstep(usual_bytes, port, time):
    def spoil(station):
        block, message = stray(port, station, time)
        post(block, port, message)

    n_bytes, stats = counters(spoil)
    if time < 2**21:  # it may be meant, so it waits; and it has promised that no design will come
        assert stats["designs_used"] > 0
    else:
        assert n_bytes == usual_bytes
        assert sum(part["bad_messages"] for part in (stats, stats["feedback"], stats["designer"]))
