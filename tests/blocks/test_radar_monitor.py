import functools
import gc
import subprocess
import sys
import threading
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.formats.radar_log import read_radar_log
from gnuradio.dfrc.radar.processor import Radar

from echoes import Point, beam_precoder, record
from support import ROOT, wait_until

SHORT = dfrc.Waveform(payload_symbols=16)
TARGET = Point(60, 12, 25)


def recording(n_frames, w=SHORT):
    rng = np.random.default_rng(0)
    return record(w, rng, n_frames, [TARGET], precoder=beam_precoder(w, rng, 25), leakage_db=30)


def flowgraph(monitor, sent, echo, repeat=False, tags=()):
    top = gr.top_block()
    for port, samples in enumerate([*sent, *echo]):
        top.connect(blocks.vector_source_c(samples, repeat, tags=tags), (monitor, port))
    return top


def listen(top, monitor, port):
    store = blocks.message_debug()
    top.msg_connect(monitor, port, store, "store")
    return lambda: [messages.decode(store.get_message(i)) for i in range(store.num_messages())]


@pytest.mark.parametrize("max_items", [37, 100_000])
def test_reports_equal_the_plain_radar_however_the_stream_is_cut(max_items):
    sent, echo = recording(20)
    monitor = dfrc.radar_monitor(SHORT, cpi_frames=8)
    flowgraph(monitor, sent, echo).run(max_items)

    radar, length = Radar(SHORT), 8 * SHORT.frame_len
    plain = [
        radar.process(sent[:, i : i + length], echo[:, i : i + length])
        for i in (0, length, 2 * length)
    ]
    assert [(r.first_frame, r.n_frames) for r in monitor.history] == [(0, 8), (8, 8), (16, 4)]
    assert [r.detections for r in monitor.history] == [r.detections for r in plain]
    assert monitor.latest.tracks[0].angle_deg == pytest.approx(25, abs=0.3)
    assert monitor.stats()["frames"] == 20


@functools.cache
def fast_target():
    """Twenty intervals of 8 frames. The soundings alone would show another speed than 23 m/s."""
    w, rng = dfrc.Waveform(carrier_hz=28e9), np.random.default_rng(0)
    precoder = beam_precoder(w, rng, 25)
    return w, 8, *record(w, rng, 160, [Point(60, 23, 25)], precoder=precoder, leakage_db=30)


def test_after_a_gap_a_search_waits_for_an_interval_that_was_read_whole():
    w, n, sent, echo = fast_target()
    gap = gr.python_to_tag([9 * n * w.frame_len, pmt.intern("gap_s"), pmt.to_pmt(1e-6), pmt.PMT_F])
    monitor = dfrc.radar_monitor(w, cpi_frames=n, detector=dfrc.radar.Detector())
    flowgraph(monitor, sent, echo, tags=[gap]).run()
    speeds_mps = [each.detections[0].speed_mps for each in monitor.history]
    assert speeds_mps == pytest.approx([23] * 20, abs=0.3)
    assert speeds_mps[-1] != speeds_mps[8]  # it has searched again


@pytest.mark.parametrize("max_items", [999, 100_000])
def test_between_searches_only_the_soundings_are_read_and_nothing_is_lost(max_items):
    w, n, sent, echo = fast_target()
    monitor = dfrc.radar_monitor(w, cpi_frames=n, detector=dfrc.radar.Detector())
    flowgraph(monitor, sent, echo).run(max_items)

    radar = Radar(w, detector=dfrc.radar.Detector())
    plain = list(map(radar.process, *(np.split(each, 20, axis=1) for each in (sent, echo))))
    whole = [i for i, r in enumerate(monitor.history) if r.symbols_used == n * w.frame_symbols]
    assert whole == [0, 1, 2, 3, 4, 7, 14]
    assert [r.detections for r in monitor.history] == [r.detections for r in plain]
    assert monitor.latest.tracks[0].speed_mps == pytest.approx(23, abs=0.1)
    assert (monitor.latest.symbols_used, monitor.latest.payload_symbols) == (4 * n, 8 * n)
    assert monitor.latest.beam_gain(25) == pytest.approx(plain[-1].beam_gain(25), abs=0.02)


@pytest.mark.parametrize("remove_clutter", [False, True])
def test_a_street_is_soon_skimmed_and_a_lone_point_never(remove_clutter):
    w, rng = dfrc.Waveform(), np.random.default_rng(0)
    sent = np.tile(record(w, rng, 32, [], precoder=beam_precoder(w, rng, 25))[0], 10)
    for scene, is_skimmed in ({"paths": ROOT / "examples/street.npz"}, True), ({}, False):
        echo = dfrc.scene(w, **scene or {"targets": [(60, 12, 25)]}).simulate(sent)[1]
        monitor = dfrc.radar_monitor(w, remove_clutter=remove_clutter)
        flowgraph(monitor, sent, echo).run()
        shares = [each.symbols_used / (32 * w.frame_symbols) for each in monitor.history[:9]]
        assert min(shares) == (4 / w.frame_symbols if is_skimmed else 1)


def test_every_port_carries_the_last_report_too(tmp_path):
    monitor = dfrc.radar_monitor(SHORT, cpi_frames=8, log=tmp_path / "radar.csv", history=1)
    top = flowgraph(monitor, *recording(12))
    reports, tracks, maps = (listen(top, monitor, port) for port in ("monitor", "tracks", "maps"))
    top.run()
    wait_until(lambda: len(reports()) == len(tracks()) == len(maps()) == 2)

    assert reports()[1]["tracks"][0]["crb_deg"] == monitor.latest.tracks[0].crb_deg
    assert tracks()[1].keys() == {"theta_deg", "sigma_deg"}
    assert tracks()[1]["theta_deg"] == pytest.approx([25], abs=1)
    assert np.array_equal(maps()[1]["range_angle_db"], monitor.maps.range_angle_db.ravel())
    assert len(monitor.history) == 1
    kinds = [row["kind"] for row in read_radar_log(tmp_path / "radar.csv")]
    assert kinds == ["detection", "track"] * 2


def test_lockstep_ticks_promise_each_report_even_in_silence():
    sent, echo = recording(16)
    monitor = dfrc.radar_monitor(SHORT, cpi_frames=8, lockstep=True)
    top = flowgraph(monitor, sent, 0 * echo)
    tracks = listen(top, monitor, "tracks")
    top.run()
    wait_until(lambda: len(tracks()) == 5)
    stamps = [(each["time"], messages.is_tick(each)) for each in tracks()]
    assert stamps == [(10, True), (10, False), (18, True), (18, False), (26, True)]
    assert monitor.stats()["failed_intervals"] == 0


def test_frames_far_longer_than_a_buffer():
    w = dfrc.Waveform.preset("b210", payload_symbols=1250)
    monitor = dfrc.radar_monitor(w, cpi_frames=2)
    flowgraph(monitor, *recording(2, w)).run()
    assert w.frame_len > 100_000
    assert monitor.latest.tracks[0].speed_mps == pytest.approx(12, abs=0.1)


def test_the_sent_streams_may_run_far_ahead_of_the_echo():
    sent, echo = recording(24)
    monitor, top = dfrc.radar_monitor(SHORT, cpi_frames=8), gr.top_block()
    gates = []
    for port, samples in enumerate(sent):
        top.connect(source := blocks.vector_source_c(samples), (monitor, port))
    for port, samples in enumerate(echo, len(sent)):
        gates.append(gate := Gate())
        top.connect(blocks.vector_source_c(samples), gate, (monitor, port))
    top.start()
    wait_until(lambda: source.nitems_written(0) == sent.shape[1])
    for gate in gates:
        gate.opened.set()
    top.wait()
    assert [len(report.tracks) for report in monitor.history] == [1, 1, 1]


class Gate(gr.sync_block):
    def __init__(self):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.opened = threading.Event()

    def work(self, inputs, outputs):
        self.opened.wait(60)
        outputs[0][:] = inputs[0]
        return len(inputs[0])


def test_a_stalled_analysis_costs_intervals_only_if_allowed(monkeypatch):
    resume, process = threading.Event(), Radar.process_interval
    monkeypatch.setattr(Radar, "process_interval", lambda *a: resume.wait(60) and process(*a))
    monitor = dfrc.radar_monitor(SHORT, cpi_frames=4, drop_when_busy=True)
    top = flowgraph(monitor, *recording(4), repeat=True)
    top.start()
    wait_until(lambda: monitor.stats()["dropped_intervals"] >= 3)
    resume.set()
    top.stop()
    top.wait()
    assert monitor.history[0].tracks


def test_an_interval_that_a_late_search_still_holds_is_not_filled_again(monkeypatch):
    held, process = [], Radar.process_interval
    monkeypatch.setattr(Radar, "process_interval", lambda *a: held.append(a[1]) or process(*a))
    flowgraph(dfrc.radar_monitor(SHORT, cpi_frames=2), *recording(20)).run()
    assert [each.first_frame for each in held] == list(range(0, 20, 2))


def test_a_log_that_cannot_be_written_does_not_stop_the_radar(tmp_path):
    monitor = dfrc.radar_monitor(SHORT, cpi_frames=4, log=tmp_path / "radar.jsonl")
    (tmp_path / "radar.jsonl").unlink()
    (tmp_path / "radar.jsonl").mkdir()
    flowgraph(monitor, *recording(8)).run()
    assert monitor.stats()["log_errors"] == monitor.stats()["reports"] == 2


def test_python_can_exit_while_the_flowgraph_runs():
    code = """
import time
from gnuradio import analog, dfrc, gr
top, monitor = gr.top_block(), dfrc.radar_monitor(dfrc.Waveform(), cpi_frames=2)
source = analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1)
for port in range(8):
    top.connect(source, (monitor, port))
top.start()
while not monitor.latest:
    time.sleep(0.01)
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=100).returncode == 0


def test_a_finished_flowgraph_is_freed():
    monitor = dfrc.radar_monitor(SHORT)
    flowgraph(monitor, *recording(2)).run()
    report = weakref.ref(monitor.latest)
    del monitor
    gc.collect()
    assert report() is None


@pytest.mark.parametrize(
    "bad",
    [
        {"cpi_frames": 0},
        {"cpi_frames": 10**7},
        {"cpi_frames": 1, "remove_clutter": True},
        {"false_alarm_rate": 0},
        {"leakage_terms": 0},
        {"window": "kaiser"},
        {"max_targets": 0},
        {"history": 0},
        {"log": "radar.txt"},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        dfrc.radar_monitor(SHORT, **bad)
