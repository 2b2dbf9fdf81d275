import os
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.formats import feedback
from hypothesis import given, settings
from hypothesis import strategies as st

from feedback_support import make_report
from support import ROOT, complex_normal

RUNS = int(os.getenv("DFRC_FUZZ_RUNS", "400"))
WAVEFORM = Waveform()
REPORT = make_report(WAVEFORM)
PACKET = feedback.pack(WAVEFORM, REPORT, 5)


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def error_db(got, sent):
    return 10 * np.log10(np.sum(np.abs(got - sent) ** 2) / np.sum(np.abs(sent) ** 2))


def test_floats_and_every_field_come_back_exactly():
    report, sequence = feedback.unpack(WAVEFORM, feedback.pack(WAVEFORM, REPORT, 5, bits=32))
    assert sequence == 5
    np.testing.assert_equal(report, REPORT)


@pytest.mark.parametrize("bits", range(2, 17))
@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_quantisation_is_within_half_a_step(bits, scale):
    sent = REPORT["channel"] * np.float32(scale)
    packet = feedback.pack(WAVEFORM, REPORT | {"channel": sent}, 0, bits=bits)
    error = (feedback.unpack(WAVEFORM, packet)[0]["channel"] - sent).view(np.float32)
    step = np.abs(sent.view(np.float32)).max() / (2 ** (bits - 1) - 1)
    assert np.abs(error).max() <= 0.51 * step
    assert (
        len(packet)
        == feedback.HEADER.size + feedback.EXTENSION.size + 6 + 32 + 2 * sent.size * bits // 8 + 4
    )


@pytest.mark.parametrize(("group", "bound_db"), [(2, -35), (4, -25)])
@pytest.mark.parametrize("timing", [0, 8.3, -14])
def test_grouping_is_not_hurt_by_the_receivers_timing(group, bound_db, timing):
    taps = complex_normal(np.random.default_rng(1), 3, 8)
    phases = np.outer(WAVEFORM.subcarriers, np.arange(3) + timing) / WAVEFORM.fft_len
    sent = (np.exp(-2j * np.pi * phases) @ taps).ravel()
    packet = feedback.pack(WAVEFORM, REPORT | {"channel": sent}, 0, bits=16, group=group)
    assert error_db(feedback.unpack(WAVEFORM, packet)[0]["channel"], sent) < bound_db


@pytest.mark.parametrize("group", [3, 17, 51, 52])
def test_a_flat_channel_survives_any_group(group):
    sent = np.tile(REPORT["channel"][:8], 52)
    packet = feedback.pack(WAVEFORM, REPORT | {"channel": sent}, 0, bits=32, group=group)
    np.testing.assert_allclose(feedback.unpack(WAVEFORM, packet)[0]["channel"], sent, atol=1e-5)


def test_the_largest_packet_is_the_stated_limit():
    report = REPORT | {"held": 2**41 + np.arange(200), "kept": np.ones(300, int)}
    packet = feedback.pack(WAVEFORM, report, 0, bits=32)
    assert len(packet) == feedback.max_size(WAVEFORM)
    assert feedback.unpack(WAVEFORM, packet)[0]["held"].size == 128


def test_a_version_1_packet_still_opens_and_goes_with_frame_version_1():
    packet = (ROOT / "tests/data/feedback_v1.bin").read_bytes()
    report, sequence = feedback.unpack(WAVEFORM, packet)
    assert (sequence, report["delivered"], report["receiver_id"]) == (5, 2**40, 0xDEADBEEF)
    np.testing.assert_allclose(report["channel"], np.tile(np.arange(8) - 7j, 52), atol=1e-5)
    bits, group = packet[6], packet[48]
    old = WAVEFORM.replace(frame_version=1)
    assert feedback.pack(old, REPORT | report, 5, bits=bits, group=group)[:54] == packet[:54]


def test_a_stored_version_2_packet_opens():
    report, _ = feedback.unpack(WAVEFORM, (ROOT / "tests/data/feedback_v2.bin").read_bytes())
    np.testing.assert_allclose(report["channel"], REPORT["channel"], atol=0.02)
    np.testing.assert_equal(report | {"channel": 0}, REPORT | {"channel": 0})


def test_what_a_report_does_not_know_stays_unknown():
    known = {k: v for k, v in REPORT.items() if k not in ("doppler_hz", "channel_error_var")}
    assert feedback.unpack(WAVEFORM, feedback.pack(WAVEFORM, known, 0))[0].keys() == known.keys()


@pytest.mark.parametrize(
    ("packet", "words"),
    [
        (b"", "not a feedback"),
        (PACKET[:-1], "says it has"),
        (PACKET + bytes(9000), "at most 4819 bytes"),
        (PACKET[:99] + b"\xff" + PACKET[100:], "checksum"),
        (sealed(PACKET[:4] + b"\3" + PACKET[5:-4]), "version 3"),
        (feedback.pack(WAVEFORM, REPORT | {"noise_var": np.nan}, 0), "noise_var"),
        (feedback.pack(WAVEFORM, REPORT | {"doppler_hz": np.inf}, 0), "doppler_hz"),
        (feedback.pack(WAVEFORM, REPORT | {"held": [9, 3]}, 0), "ascend"),
        (feedback.pack(WAVEFORM, REPORT | {"user": 1}, 0), "user 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_why(packet, words):
    with pytest.raises(ValueError, match=words):
        feedback.unpack(WAVEFORM, packet)


@pytest.mark.parametrize(
    "change", [{"channel": np.ones(3)}, {"channel": np.full(416, np.nan)}, {"frame": -1}]
)
def test_a_bad_report_is_not_packed(change):
    with pytest.raises(ValueError, match=r"channel|does not fit"):
        feedback.pack(WAVEFORM, REPORT | change, 0)


@given(st.binary(max_size=200))
def test_noise_is_refused(noise):
    for packet in (noise, PACKET[:5] + noise):
        with pytest.raises(ValueError):
            feedback.unpack(WAVEFORM, packet)


@pytest.mark.timeout(120 + RUNS / 10)
@settings(max_examples=RUNS)
@given(
    st.sampled_from([(8, 1), (5, 3), (32, 1), (32, 4)]),
    st.dictionaries(st.integers(4, 130), st.integers(0, 255), max_size=4),
)
def test_any_header_with_a_right_checksum_gives_a_sane_report_or_a_refusal(compression, edits):
    bits, group = compression
    body = bytearray(feedback.pack(WAVEFORM, REPORT, 0, bits=bits, group=group)[:-4])
    for place, value in edits.items():
        body[place] = value
    tracemalloc.start()
    try:
        report, _ = feedback.unpack(WAVEFORM, sealed(body))
    except ValueError:
        report = None
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 32 * feedback.max_size(WAVEFORM)
    if report:
        assert report["channel"].shape == (416,)
        assert np.isfinite(report["channel"]).all()
        assert report["delivered"] < 2**48
