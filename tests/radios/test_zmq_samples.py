import gc

import numpy as np
import pytest
import zmq
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.radios.ports import free_port

from radio_support import Capture, discard, feed, running
from support import wait_until

WAVEFORM = dfrc.Waveform(
    n_tx=3,
    n_rx=2,
    n_radar_rx=3,
    fft_len=16,
    cp_len=4,
    n_subcarriers=12,
    n_groups=1,
    payload_symbols=2,
)
LENGTH = WAVEFORM.frame_len


def ramps(n_frames):
    """Each sample holds its own place, and its antenna."""
    return 1 + np.arange(n_frames * LENGTH) + 1j * np.arange(3)[:, None]


def base_station(port, sent, repeat=False, **options):
    top = gr.top_block()
    top.radio = dfrc.zmq_base_radio(WAVEFORM, port=port, **options)
    feed(top, sent, top.radio, repeat=repeat)
    top.echo = Capture(top, top.radio, 3)
    return top


def mirror(port, rate=1e9, **options):
    """An air in which the user hears the first two antennas and each antenna hears itself."""
    top = gr.top_block()
    top.air = dfrc.zmq_air(WAVEFORM, port=port, **options)
    for tx in range(3):
        pace = blocks.throttle(gr.sizeof_gr_complex, rate)
        top.connect((top.air, tx), pace, (top.air, 2 + tx))
        if tx < 2:
            top.connect(pace, (top.air, tx))
    return top


def user(port):
    top = gr.top_block()
    top.radio = dfrc.zmq_user_radio(WAVEFORM, port=port)
    top.heard = Capture(top, top.radio, 2)
    return top


def assert_aligned(echo, sent):
    frames = echo.reshape(3, -1, LENGTH).swapaxes(0, 1)
    expected = np.resize(sent.reshape(3, -1, LENGTH).swapaxes(0, 1), frames.shape)
    heard = frames.any(axis=(1, 2))
    np.testing.assert_array_equal(frames[heard], expected[heard])
    return heard


def test_every_sample_reaches_the_user_and_comes_back_in_place():
    port, sent = free_port(), ramps(100)
    bs, ue = base_station(port, sent, timeout_s=60), user(port)
    with running(ue, mirror(port, timeout_s=60), bs):
        wait_until(lambda: bs.radio.stats()["finished"])
        wait_until(lambda: len(ue.heard) == len(bs.echo) == sent.shape[1])
    np.testing.assert_array_equal(bs.echo.rows(), sent)
    np.testing.assert_array_equal(ue.heard.rows(), sent[:2])


def test_the_echo_is_in_place_again_after_the_air_has_been_away():
    port, sent = free_port(), ramps(97)
    bs = base_station(port, sent, repeat=True)

    def run_air():
        goal = bs.radio.stats()["received"] + 30
        with running(mirror(port, 200 * LENGTH)):
            wait_until(lambda: bs.radio.stats()["received"] > goal)

    with running(bs):
        run_air()
        gc.collect()  # closes its sockets
        wait_until(lambda: bs.radio.stats()["lost"])
        run_air()
    heard = assert_aligned(bs.echo.rows(), sent)
    assert heard[-1] and not heard.all()


def test_a_slow_user_holds_the_base_station_back_and_a_stalled_one_does_not():
    port = free_port()
    bs, air, ue = base_station(port, ramps(10), repeat=True), mirror(port), gr.top_block()
    radio = dfrc.zmq_user_radio(WAVEFORM, port=port)
    pace = blocks.throttle(gr.sizeof_gr_complex, 500 * LENGTH)
    pace.set_max_noutput_items(LENGTH)
    ue.connect(radio, pace, blocks.null_sink(gr.sizeof_gr_complex))
    discard(ue, radio, 1, first=1)
    with running(air, bs):
        with running(ue):
            wait_until(lambda: radio.stats()["received"] > 300)
            to_user = air.air.stats()["users"][0]
            assert to_user["sent"] - to_user["lost"] - to_user["received"] <= 8
        goal = bs.radio.stats()["received"] + 300
        wait_until(lambda: bs.radio.stats()["received"] > goal)
    assert air.air.stats()["users"][0]["lost"] > 0


def test_rubbish_and_frames_of_another_waveform_or_version_are_skipped():
    port = free_port()
    ue, samples = user(port), ramps(1)[:2].astype("<c8")

    def frame(version, channels):
        return b"DFRS" + np.array([version, channels, LENGTH, 0, 0, 0, 0], "<u4").tobytes()

    with zmq.Context() as context, context.socket(zmq.PUSH) as push, running(ue):
        push.bind(f"tcp://127.0.0.1:{port + 4}")
        for message in (b"odd", frame(1, 3) + bytes(99), frame(2, 2) + samples.tobytes(), b"DF"):
            push.send(message)
        push.send(frame(1, 2) + samples.tobytes())
        wait_until(lambda: len(ue.heard))
    np.testing.assert_array_equal(ue.heard.rows(), samples)
    assert ue.radio.stats()["foreign"] == 2


def test_a_port_in_use_and_a_bad_host_are_named():
    port = free_port()
    first = dfrc.zmq_base_radio(WAVEFORM, port=port)
    with pytest.raises(OSError, match=f"{port + 2}.*in use"):
        dfrc.zmq_base_radio(WAVEFORM, port=port)
    with pytest.raises(ValueError, match="no port"):
        dfrc.zmq_user_radio(WAVEFORM, air="127.0.0.1:80")
    del first
