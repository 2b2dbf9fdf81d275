"""Levels, the user's gain, what it says when it hears no frames, and streams that stall."""

import re
import time
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.radios.levels import GainControl, Reading
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.cli.status import StationStatus, UserStatus
from gnuradio.dfrc.radios.listening import ListeningRadio
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

from radio_support import discard, feed, running
from support import complex_normal, wait_until

WAVEFORM = dfrc.usrp_waveform("b210", payload_symbols=4)
SAMPLES = 16 * 33 * WAVEFORM.frame_len


def tag(key, value, offset=0):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def time_tag(sample, offset=0):
    seconds = pmt.from_double(sample / WAVEFORM.sample_rate)
    return tag("rx_time", pmt.make_tuple(pmt.from_uint64(0), seconds), offset)


class Playback(ListeningRadio):
    attach_station = None

    def __init__(self, rows, tags):
        super().__init__(WAVEFORM, 0, None)
        self._rows, self._tags = rows, tags

    def _open_user(self, index):
        ports = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        source = gr.hier_block2("playback", gr.io_signature(0, 0, 0), ports)
        feed(source, self._rows, source, tags=self._tags)
        return source


def listen(rows, tags=()):
    """A user's status line, and its radio's counters."""
    top, user, radio = gr.top_block(), dfrc.user(WAVEFORM), Playback(rows, tags)
    radio.attach_user(top, user, 0)
    status = UserStatus(user, radio)
    top.run()
    return status.recent(), radio.stats()


def test_levels_leave_the_dc_offset_out_and_clipping_is_told(rng):
    loud = np.clip(0.5 * complex_normal(rng, SAMPLES).view(float), -1, 1).view(complex)
    line, counts = listen([0.01 * complex_normal(rng, SAMPLES) + 0.3, loud])
    assert counts["level_dbfs"] == pytest.approx([-40, -6.05], abs=0.1)
    assert counts["clipped"] == pytest.approx([0, erfc(0.98 / 0.5)], rel=0.1)
    assert "-40 -6 dBFS, CLIPPING 0.5" in line and "lower --rx-gain" in line


@pytest.mark.parametrize("kind", ["noise", "narrow signal at +1.25 MHz", "OFDM", "a constant"])
def test_a_user_without_frames_says_what_it_hears(rng, kind):
    noise, symbols = complex_normal(rng, SAMPLES), complex_normal(rng, SAMPLES // 80, 64)
    heard = {
        "noise": noise,
        "narrow signal at +1.25 MHz": noise + 2 * np.exp(2j * np.pi / 8 * np.arange(SAMPLES)),
        "OFDM": noise + np.hstack([symbols[:, -16:], symbols]).ravel(),
        "a constant": np.zeros(SAMPLES),
    }
    line, _ = listen([np.zeros(SAMPLES), heard[kind] / 100])
    assert line.startswith("NO FRAMES") and kind in line


def test_overflows_are_counted_with_or_without_a_clock_but_a_repeated_time_is_none():
    rows = np.zeros((2, 5000))
    rates = [tag("rx_rate", pmt.from_double(1e7), offset) for offset in (0, 700, 3000)]
    assert listen(rows, rates)[1]["overflows"] == 2
    counts = listen(rows, [*rates, time_tag(10), time_tag(710.01, 700), time_tag(3500, 3000)])[1]
    assert (counts["overflows"], counts["lost_samples"]) == (1, 490)


def reading_at(level_dbfs):
    """Of a Gaussian signal, which a converter clips."""
    power = 10 ** (level_dbfs / 10)
    return Reading(np.array([min(power, 2), 0]), erfc(np.array([0.98 / power**0.5, 9])), None)


@given(st.floats(-85, -20), st.integers(0, 76))
def test_the_gain_settles_and_sits_out_a_restart(input_dbfs, start_db):
    control = GainControl(start_db, 0, 76)
    changes = sum(control.update(reading_at(input_dbfs + control.gain_db)) for _ in range(20))
    assert changes <= 5 and -25 <= input_dbfs + control.gain_db <= -12
    for level in [*[-90] * 12, input_dbfs + control.gain_db] * 3:
        assert not control.update(reading_at(level))
    for _ in range(40):  # the user walks away
        control.update(reading_at(input_dbfs - 15 + control.gain_db))
    assert input_dbfs - 15 + control.gain_db >= -25 or control.gain_db == 76


class Stuck(gr.sync_block):
    def __init__(self):
        super().__init__("stuck", [np.complex64] * 2, None)

    def work(self, inputs, outputs):
        time.sleep(0.01)
        return 0


class Device(gr.sync_block):
    """Receives silence, slowly."""

    def __init__(self, is_timed):
        super().__init__("device", None, [np.complex64] * 2)
        self._is_timed = is_timed

    def work(self, inputs, outputs):
        if self._is_timed and not self.nitems_written(0):
            self.add_item_tag(0, time_tag(0))
        for output in outputs:
            output[:] = 0
        time.sleep(0.001)
        return len(outputs[0])


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("untimed", "no rx_time"),
        ("echo", "radar's streams"),
        ("sent", "radar's streams"),
        ("sink", "transmitter takes no frames"),
    ],
)
def test_a_stall_has_its_cause_named(fault, cause):
    """A radar whose streams have slipped too far stops reading the echo, or what is sent."""
    top, frontend = gr.top_block(), dfrc.usrp_frontend(WAVEFORM, lead_s=0.002, stall_s=0.6)
    station, device, stuck = blocks.null_source(8), Device(fault != "untimed"), Stuck()
    connect_ports(top, station, frontend, 2)
    connect_ports(top, device, frontend, 2, first_in=2)
    discard(top, frontend, 4)
    if fault != "untimed":
        source, first = (frontend, 2 * (fault == "echo")) if fault != "sent" else (station, 0)
        connect_ports(top, source, stuck, 2, first_out=first)
    with running(top):
        wait_until(lambda: cause in (frontend.stats()["fault"] or ""), 20)
        frontend.wait_for_fault()


def test_both_ends_show_the_links_state():
    waveform = dfrc.usrp_waveform("b210")
    loop = dfrc.SimulatedLoop(
        waveform, base_station={"mcs": "16qam-1/2"}, scene={"snr_db": 35}, n_frames=100
    )
    radio = SimpleNamespace(waveform=waveform, stats=dict)
    ends = StationStatus(loop.base_station, radio), UserStatus(loop.users[0], radio)
    assert "no feedback" in ends[0].recent()
    loop.run()
    mbps = 8e-6 * loop.users[0].stats()["bytes_delivered"] / (100 * waveform.frame_s)
    for line in (end.recent() for end in ends):
        assert "up to 16-QAM" in line and re.search(r"[12] streams?", line)
        assert float(re.search(r"([\d.]+) Mbit/s", line)[1]) == pytest.approx(mbps, rel=0.15)
    assert float(re.search(r"SNR (\d+) dB", line)[1]) == pytest.approx(35, abs=3)
    assert "NO FRAMES" in ends[1].recent() and "no feedback" in ends[0].recent()
