"""The virtual device against gr-uhd's tag rules, and the front end against the virtual device."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.radios.virtual_bursts import Board, BurstPlayer, Timestamper
from gnuradio.dfrc.blocks.radios.virtual_chains import Receiver, Transmitter
from gnuradio.dfrc.blocks.radios.virtual_models import MODELS, RINGING

from radio_support import Capture, discard, feed, running
from support import wait_until

WAVEFORM = dfrc.usrp_waveform("b210", payload_symbols=2)
LENGTH = WAVEFORM.frame_len
START = 1_000_000 // 20


class Unfiltered:
    """A device's chains without their signal path, so that each sample can be followed."""

    waveform, model, gains = WAVEFORM, MODELS["b210"], np.ones(2)
    time = offset = lo_hz = dsp_hz = 0

    def send(self, samples):
        self.time += samples.shape[1]
        return samples

    def pause(self, count):
        return self.send(np.zeros((2, count), np.complex64))

    def receive(self, samples, time):
        return samples

    def restart(self):
        pass

    end_burst = restart


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def timed(offset, sample):
    return tag(
        offset, "tx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(sample / 10e6))
    )


def length(offset, count):
    return tag(offset, "len", pmt.from_long(count))


def play(tags, length_tag="len", port=0):
    """When each of 30 samples was sent, the device's counters, and its messages."""
    top, store = gr.top_block(), blocks.message_debug()
    player = BurstPlayer(Unfiltered(), Board(WAVEFORM.n_radar_rx, WAVEFORM.n_tx), length_tag)
    samples = (1 + np.arange(30)) / 32
    for index in range(2):
        top.connect(
            blocks.vector_source_c(samples, False, 1, tags * (index == port)), (player, index)
        )
    air = Capture(top, player, 2)
    top.msg_connect(player, "async_msgs", store, "store")
    top.run()
    sent = air.rows()[0].real * 32
    times = {round(sent[time]) - 1: time for time in np.flatnonzero(sent)}
    return times, player.counts, store


def test_bursts_leave_at_their_time_and_samples_between_them_are_dropped():
    times, counts, _ = play(
        [timed(0, START), length(0, 10), timed(20, START + 100), length(20, 10)]
    )
    assert times == {i: START + i for i in range(10)} | {i: START + 80 + i for i in range(20, 30)}
    assert (counts["bursts"], counts["dropped_samples"]) == (2, 10)


def test_a_late_burst_is_dropped_and_reported_in_gr_uhds_form():
    times, counts, store = play([timed(0, 5), length(0, 10), timed(10, START), length(10, 20)])
    assert times == {i: START - 10 + i for i in range(10, 30)}
    assert counts["late_bursts"] == 1
    message = store.get_message(0)
    assert pmt.symbol_to_string(pmt.car(message)) == "uhd_async_msg"
    codes, time = (
        pmt.dict_ref(pmt.cdr(message), pmt.intern(key), pmt.PMT_NIL)
        for key in ("event_code", "time_spec")
    )
    assert pmt.symbol_to_string(pmt.nth(0, codes)) == "time_error"
    assert pmt.is_pair(time)


def test_a_new_time_is_taken_only_after_the_end_of_a_burst():
    times, _, _ = play([timed(0, START), length(0, 99), timed(10, START + 500), length(10, 20)])
    assert times == {i: START + i for i in range(30)}


def test_tags_on_another_input_are_not_read():
    times, counts, _ = play([timed(0, START), length(0, 30)], port=1)
    assert (times, counts["dropped_samples"]) == ({}, 30)


def test_start_and_end_tags_count_only_without_a_length_tag():
    tags = [timed(0, START), tag(0, "tx_sob", pmt.PMT_T), tag(29, "tx_eob", pmt.PMT_T)]
    assert play(tags)[0] == {}
    times, counts, _ = play(tags, length_tag="")
    assert (times, counts["bursts"]) == ({i: START + i for i in range(30)}, 1)


@pytest.mark.parametrize(
    ("tags", "counter"),
    [
        ([length(0, 20), length(10, 20)], "preempted"),
        ([tag(0, "len", pmt.from_uint64(30))], "bad_tags"),
        (
            [length(0, 30), tag(0, "tx_time", pmt.cons(pmt.from_long(1), pmt.from_double(0)))],
            "bad_tags",
        ),
    ],
)
def test_a_broken_rule_is_counted(tags, counter):
    assert play(tags)[1][counter] == 1


def test_an_overflow_leaves_a_gap_that_every_channels_tag_reveals():
    top, stamper = gr.top_block(), Timestamper(Unfiltered(), None)
    counter = dfrc.usrp_overflow_counter(WAVEFORM)
    stamper.faults.append("overflow")
    feed(top, [np.arange(200_000)] * 2, stamper)
    heard = Capture(top, stamper, 2)
    top.connect(stamper, counter)
    top.run()
    for sink, row in zip(heard.sinks, heard.rows(), strict=True):
        stamps = [tag for tag in sink.tags() if pmt.symbol_to_string(tag.key) == "rx_time"]
        assert len(stamps) == 2
        for stamp in stamps:
            assert round(sum(pmt.to_python(stamp.value)) * 10e6) == row[stamp.offset]
    assert counter.stats() == {"overflows": 1, "lost_samples": 200_000 - len(row)}


@pytest.mark.parametrize(
    ("fault", "counter"),
    [("overflow", "overflows"), ("underflow", "underflows"), ("late", "late_bursts")],
)
def test_the_echo_is_back_on_the_sample_after_a_fault(fault, counter):
    top, frontend = gr.top_block(), dfrc.usrp_frontend(WAVEFORM, lead_s=0.002)
    board = Board(WAVEFORM.n_radar_rx, WAVEFORM.n_tx)
    board.add_crosstalk = lambda *arguments: None
    player, stamper = (
        BurstPlayer(Unfiltered(), board, "burst_len"),
        Timestamper(Unfiltered(), board),
    )
    sent = np.random.default_rng(0).uniform(0.1, 1, (2, 7, LENGTH)).astype(np.complex64)
    feed(top, sent.reshape(2, -1), frontend, repeat=True)
    for port in range(2):
        top.connect((frontend, port), (player, port), (stamper, port), (frontend, 2 + port))
    top.msg_connect(player, "async_msgs", frontend, "async_msgs")
    echo, air = Capture(top, frontend, 1, first=2), Capture(top, player, 1)
    discard(top, frontend, 1, first=3)
    with running(top):
        wait_until(lambda: frontend.stats()["received"] > 20)
        (stamper if fault == "overflow" else player).faults.append(fault)
        wait_until(lambda: frontend.stats()[counter] and not player.faults)
        goal = frontend.stats()["received"] + 250
        wait_until(lambda: len(echo) > goal * LENGTH)
        played = player.nitems_written(0)
        wait_until(lambda: len(air) >= played)
    frames = echo.rows()[0, : goal * LENGTH].reshape(goal, LENGTH)
    expected = np.resize(sent[0], frames.shape)
    intact = (frames == expected).all(axis=1)
    assert intact[:10].any() and not intact.all() and intact[-1]
    assert not ((frames != 0) & (frames != expected)).any()
    assert player.counts["dropped_samples"] == player.counts["bad_tags"] == 0
    assert player.counts["bursts"] <= frontend.stats()["restarts"]  # one stream, not one a frame
    # With its gaps, the echo tells when each frame was in the air.
    gaps = [pmt.to_double(tag.value) for tag in echo.sinks[0].tags() if tag.offset < frames.size]
    last = frontend.stats()["first_sample"] + frames.size + round(sum(gaps) * 10e6)
    assert gaps and np.array_equal(air.rows()[0, last - LENGTH : last], frames[-1])


def loop(profile, samples, carrier_hz=5.8e9, bursts=1):
    """What a device's first receiver hears of its first transmitter, and the two."""
    waveform = dfrc.usrp_waveform(profile, n_tx=1, carrier_hz=carrier_hz)
    tx, rx = (
        Transmitter(waveform, MODELS[profile], 1, 0),
        Receiver(waveform, MODELS[profile], 1, 0, 0),
    )
    burst = np.array([samples], np.complex64)
    air = np.hstack([np.hstack([tx.send(burst), tx.pause(200)]) for _ in range(bursts)])
    return rx.receive(air, 0)[0] / tx.gains[0] / rx.gains[0], air[0], rx


# The droop and delay of the FPGAs' own coefficients, in UHD 4.3.
@pytest.mark.parametrize(
    ("profile", "droop_db", "cut"),
    [("b210", 0, 33.6), ("2xn210", 7.6, 2.3), ("2xx310", 4.6, 12.3), ("x410", 0.2, 20.2)],
)
def test_the_filters_droop_and_lose_the_end_of_a_burst(profile, droop_db, cut):
    edge, _, _ = loop(profile, 0.5 * np.exp(2j * np.pi * 26 / 64 * np.arange(1000)))
    assert -20 * np.log10(2 * np.abs(edge[300:800]).mean()) == pytest.approx(droop_db, abs=0.15)
    _, air, _ = loop(profile, np.full(1000, 0.5))
    assert np.sum(np.abs(air) > abs(air[500]) / 2) == pytest.approx(1000 - cut, abs=1)
    assert not air[1000 + RINGING :].any()


@pytest.mark.parametrize(("carrier_hz", "residue_hz"), [(5.8e9, 0), (5.785e9, 6105)])
def test_the_dsp_oscillator_restarts_with_each_burst(carrier_hz, residue_hz):
    heard, _, rx = loop("2xx310", np.full(1000, 0.5), carrier_hz, bursts=2)
    assert abs(rx.dsp_hz) == pytest.approx(residue_hz, abs=1)
    turn = abs(np.angle(heard[1700] / heard[500]))
    assert turn == pytest.approx(2 * np.pi * residue_hz * 1200 / 20e6, abs=0.02)
