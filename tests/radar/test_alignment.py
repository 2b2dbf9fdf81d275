"""Streams that start anywhere or lose samples, and a radio that leaves out time."""

import functools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.radar import Radar
from hypothesis import given, settings
from hypothesis import strategies as st

from echoes import Point, beam_precoder, record

W = dfrc.Waveform(payload_symbols=16)
TARGET = Point(60, 25, 20, 5)
FRAMES, INTERVALS = 16, 6
LENGTH = FRAMES * W.frame_len


@functools.cache
def recording():
    rng = np.random.default_rng(0)
    precoder = beam_precoder(W, rng, 20)
    return record(W, rng, FRAMES * INTERVALS, [TARGET], precoder=precoder, leakage_db=30)


def run(sent, echo, tags=(), echo_first=False):
    monitor, top = dfrc.radar_monitor(W, cpi_frames=FRAMES), gr.top_block()
    for port, stream in enumerate([*sent, *echo]):
        source = blocks.vector_source_c(stream, tags=tags if port == len(sent) else ())
        if echo_first and port < len(sent):
            source.set_max_noutput_items(64)
        top.connect(source, (monitor, port))
    top.run()
    return monitor


def assert_only_the_target(reports, *, found):
    for report in reports:
        assert len(report.tracks) == 1 or not (found or report.tracks)
        for track in report.tracks:
            assert (track.range_m, track.angle_deg) == pytest.approx((60, 20), abs=0.7)
            # A jump in its phase moves a target by a part of a speed cell, which is 15 m/s.
            assert track.speed_mps == pytest.approx(25, abs=0.5 if found else 7)
            assert not (found and track.misses)


def without(streams, start, count):
    return np.delete(streams, np.s_[start : start + count], axis=1)


@pytest.mark.parametrize("count", [1, 700, W.frame_len, 3 * W.frame_len + 45])
@pytest.mark.parametrize("side", ["sent", "echo", "both"])
def test_it_recovers_from_dropped_samples_within_two_intervals(side, count):
    start = LENGTH + 5 * W.frame_len + 1234
    sent, echo = (
        without(streams, start, count * (side in (name, "both")))
        for name, streams in zip(("sent", "echo"), recording(), strict=True)
    )
    monitor = run(sent, echo)
    assert_only_the_target(monitor.history, found=False)
    assert_only_the_target(monitor.history[3:5], found=True)
    assert monitor.history[4].symbols_used == FRAMES * W.frame_symbols
    assert monitor.history[4].noise_var == pytest.approx(1, rel=0.1)
    # Whole frames that both sides have lost leave no trace.
    assert (monitor.stats()["realignments"] > 0) == (side != "both" or count != W.frame_len)


@settings(max_examples=15)
@given(st.integers(0, LENGTH), st.integers(1, 2 * W.frame_len))
def test_arrays_may_lose_any_stretch_of_echo(start, count):
    sent, echo = recording()
    echo, radar = without(echo, LENGTH + start, count), Radar(W)
    pieces = [np.s_[:, i * LENGTH : (i + 1) * LENGTH] for i in range(INTERVALS - 1)]
    reports = [radar.process(sent[piece], echo[piece]) for piece in pieces]
    assert_only_the_target(reports, found=False)
    assert_only_the_target(reports[4:], found=True)


@pytest.mark.parametrize("echo_first", [False, True])
def test_the_streams_may_start_within_a_frame(echo_first):
    sent, echo = (streams[:, 999:] for streams in recording())
    monitor = run(sent, echo, echo_first=echo_first)
    assert_only_the_target(monitor.history[:5], found=True)


def test_arrays_may_start_within_a_frame():
    radar, (sent, echo) = Radar(W), (streams[:, 999:] for streams in recording())
    cuts = [slice(i * LENGTH, (i + 1) * LENGTH) for i in range(INTERVALS - 1)]
    assert_only_the_target([radar.process(sent[:, c], echo[:, c]) for c in cuts], found=True)


def test_a_lone_target_that_is_put_elsewhere_is_no_slip():
    rng, radar = np.random.default_rng(0), Radar(W)
    for range_m in (75, 75, 45, 45):  # four samples nearer
        report = radar.process(*record(W, rng, FRAMES, [Point(range_m, 0, 20, 10)]))
    assert report.detections[0].range_m == pytest.approx(45, abs=0.1)


def test_time_that_a_radio_left_out_goes_on_the_clock():
    start, count = LENGTH + 5 * W.frame_len, 2 * LENGTH
    gap = gr.python_to_tag(
        [start, pmt.intern("gap_s"), pmt.from_double(count / W.sample_rate), pmt.PMT_F]
    )
    reports = run(*(without(streams, start, count) for streams in recording()), [gap]).history
    assert reports[1].symbols_used == (FRAMES - 5) * W.frame_symbols
    for report in reports:
        (found,) = report.detections
        assert found.range_m == pytest.approx(
            TARGET.at(report.time_s)[0], abs=4 * found.crb_range_m
        )
