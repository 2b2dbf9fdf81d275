"""Every block through a flowgraph's life: it pauses, it ends, and it lives as long as its graph."""

import gc
import inspect
import threading

import pytest
from gnuradio import blocks, dfrc, gr

from rigs import CPI_FRAMES, RIGS, TARGET, WAVEFORM, Rig
from support import running, wait_until

N_FRAMES = 3 * CPI_FRAMES
every_rig = pytest.mark.parametrize("build", RIGS, ids=lambda build: build.__name__)


def ends_by_itself(top):
    with running(top):
        waiter = threading.Thread(target=top.wait, daemon=True)
        waiter.start()
        waiter.join(30)
        return not waiter.is_alive()


def lock(top):
    top.lock()
    top.unlock()


def restart(top):
    top.stop()
    top.wait()
    top.start()


def is_the_target(track):
    return abs(track.angle_deg - TARGET.angle_deg) < 3 and abs(track.speed_mps - 12) < 2


def test_the_rigs_hold_every_block(tmp_path_factory):
    names = {name for name in dfrc.__all__ if name.islower()}
    names -= {name for name in names if inspect.ismodule(getattr(dfrc, name))}
    held = {kind for build in RIGS for kind in Rig(build, tmp_path_factory.mktemp("rig")).kinds}
    names.remove("tun")  # it needs a namespace; it is `udp_source` but for its device
    assert names - held == {"usrp_waveform", "prepare_usrp", "warn_fixed"}  # functions


@every_rig
@pytest.mark.parametrize("pause", [lock, restart], ids=lambda pause: pause.__name__)
def test_link_and_radar_carry_on_after_a_pause(build, pause, tmp_path, capfd):
    rig = Rig(build, tmp_path)
    user = rig.blocks.get("user") or rig["receiver"]
    with running(rig.top):
        wait_until(lambda: rig.radar.latest and rig.radar.latest.tracks)
        for _ in range(3):
            pause(rig.top)
            reports, ok = rig.radar.stats()["reports"], user.stats()["frames_ok"]
            sent = rig.framer.stats()["frames_sent"]
            wait_until(lambda n=reports: rig.radar.stats()["reports"] >= n + 3)
            back = rig.radar.history[reports + 2]  # the first after two intervals
            assert [is_the_target(track) and not track.misses for track in back.tracks] == [True]
            wait_until(lambda n=ok: user.stats()["frames_ok"] >= n + 8 * CPI_FRAMES)
            assert rig.framer.stats()["frames_sent"] > sent
            if "payloads" in rig.blocks:
                heard = len(rig["payloads"].heard)
                wait_until(lambda n=heard: len(rig["payloads"].heard) > n + 20)
        if "file_receiver" in rig.blocks:
            wait_until(lambda: rig["file_receiver"].complete)
    assert all(is_the_target(track) for report in rig.radar.history for track in report.tracks)
    assert "payloads" not in rig.blocks or rig["payloads"].are_as_sent()
    assert "instead of requested" not in "".join(capfd.readouterr())  # a buffer that shrank


@every_rig
def test_a_finite_run_ends_whichever_ports_are_open(build, tmp_path_factory):
    wires = Rig(build, tmp_path_factory.mktemp("rig")).wires
    for left_open in ((), *([wire] for wire in wires), "all"):
        rig = Rig(build, tmp_path_factory.mktemp("rig"), N_FRAMES, left_open)
        assert ends_by_itself(rig.top), f"with {left_open} open"
        assert rig.framer.stats()["frames_sent"] == N_FRAMES, f"with {left_open} open"


@every_rig
def test_a_block_lives_as_long_as_its_flowgraph(build, tmp_path):
    rig = Rig(build, tmp_path, N_FRAMES)
    ours = {name for name, block in rig.blocks.items() if hasattr(block, "stats")}
    gc.collect()
    assert ours <= set(rig.blocks)
    assert ends_by_itself(rig.top)
    assert (rig.blocks.get("user") or rig["receiver"]).stats()["frames_heard"] >= N_FRAMES - 1
    rig.top = None
    gc.collect()
    assert list(rig.blocks) == []


def test_a_block_lives_inside_somebody_elses_hierarchical_block():
    class Sender(gr.hier_block2):
        def __init__(self):
            symbols = gr.io_signature(2, 2, gr.sizeof_gr_complex * WAVEFORM.fft_len)
            super().__init__("sender", gr.io_signature(0, 0, 0), symbols)
            framer, precoder = (
                dfrc.framer(WAVEFORM, n_frames=4),
                dfrc.precoder(WAVEFORM, engine="python"),
            )
            for port in range(2):
                self.connect((framer, port), (precoder, port), (self, port))

    top, sender = gr.top_block(), Sender()
    sinks = [blocks.vector_sink_c(WAVEFORM.fft_len) for _ in range(2)]
    for port, sink in enumerate(sinks):
        top.connect((sender, port), sink)
    del sender
    gc.collect()
    assert ends_by_itself(top)
    assert len(sinks[0].data()) >= 4 * WAVEFORM.frame_symbols * WAVEFORM.fft_len
