import csiread
import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.channel import Trace
from gnuradio.dfrc.formats import read_csi

from csi_files import HT20, NEXMON_CHIPS, multipath, nexmon_packets, pcap, whole_numbers

VHT80 = np.r_[-122:-1, 2:123]
NON_HT = np.r_[-26:0, 1:27]


@pytest.fixture
def read(tmp_path):
    def read_packets(packets, **options):
        (tmp_path / "capture").write_bytes(pcap(packets, **options))
        return read_csi(tmp_path / "capture")

    return read_packets


@pytest.mark.parametrize("chip", NEXMON_CHIPS)
@pytest.mark.parametrize("number", [None, 0xDEAD])
def test_cores_and_streams_keep_their_places_and_their_gains(chip, number, read, rng):
    gains = np.array([[1, 4, 16], [32, 2, 8]])
    bins = whole_numbers(rng, 2, 64, 2, 3) * gains
    frames = [nexmon_packets(each, chip, number=number) for each in bins]  # both numbered 0
    csi = read(frames[0] + frames[1])
    unit = 2.0**-12 if chip in ("4358", "4366c0") else 1
    np.testing.assert_array_equal(csi.channel, bins[:, HT20] * unit)
    np.testing.assert_array_equal(csi.subcarriers, HT20)
    np.testing.assert_allclose(csi.times_s, [0, 6e-4])
    assert ("assumed" in csi.description) == bool(number)


def test_csiread_finds_the_same_cores_and_streams(read, rng, tmp_path):
    csi = read(nexmon_packets(whole_numbers(rng, 256, 2, 2)))
    whole = csiread.Nexmon(str(tmp_path / "capture"), "43455c0", 80, if_report=False)
    whole.read()
    np.testing.assert_array_equal(csi.channel[0][:, whole.core, whole.spatial], whole.csi.T[VHT80])


@pytest.mark.parametrize("options", [{"order": ">"}, {"link": 113}])
def test_other_senders_and_frames_that_lost_a_packet_are_left_out(options, read, rng):
    bins = whole_numbers(rng, 3, 128, 2, 2)
    first, broken, last = (nexmon_packets(each, sequence=16 * n) for n, each in enumerate(bins))
    stranger = nexmon_packets(bins[1], sender=b"others")
    packets = [b"a DNS query", *first, *stranger, *broken[1:], *last[::-1]]
    csi = read(packets, **options)
    np.testing.assert_array_equal(csi.channel, bins[::2][:, np.r_[-58:-1, 2:59]])
    assert "4 packets not from 73:65:6e:64:65:72; left out 1 packet" in csi.description


@pytest.mark.parametrize(
    ("fft_len", "centre", "tones", "status"),
    [
        (64, 0, NON_HT, False),
        (64, 0, HT20[:-1], True),
        (256, 0, VHT80[VHT80 != 2], True),
        (256, -96, NON_HT, True),
        (256, 32, HT20, False),
        (256, 64, np.r_[-58:-1, 2:59], False),
        (256, -64, np.r_[NON_HT - 32, NON_HT + 32], False),
        (256, 0, VHT80[~np.isin(abs(VHT80), [11, 39, 75, 103])], False),
    ],
)
def test_only_tones_that_hold_the_channel_are_kept(fft_len, centre, tones, status, read, rng):
    bins = np.round(whole_numbers(rng, fft_len, 2, 2) / 10)
    bins[centre + tones] = np.round(500 * multipath(rng, fft_len, 2, 2)[tones + fft_len // 2])
    csi = read(nexmon_packets(bins, status=status))
    np.testing.assert_array_equal(csi.subcarriers, tones)
    np.testing.assert_array_equal(csi.channel[0], bins[centre + tones])


def test_streams_that_only_repeat_another_are_left_out(read, rng):
    bins = whole_numbers(rng, 64, 1, 1)
    np.testing.assert_array_equal(read(nexmon_packets(bins.repeat(3, 2))).channel, [bins[HT20]])


def test_a_wide_capture_fits_the_prefix_despite_its_timing_and_cyclic_shifts(read, rng):
    delays = np.array([20, 20 - 32])  # in samples at 80 MHz: the second stream is 400 ns early
    ramps = np.exp(-2j * np.pi * np.fft.fftfreq(256)[:, None, None] * delays)
    bins = np.round(500 * np.fft.ifftshift(multipath(rng, 256, 2, 2), 0) * ramps)
    H = Trace.read(read(nexmon_packets(bins))).draw(Waveform(n_tx=2), rng)
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, rel=0.05)


def test_a_status_word_does_not_swamp_floating_point_tones(read, rng):
    bins = whole_numbers(rng, 64, 1, 1)
    csi = read(nexmon_packets(bins, "4366c0", status=True))
    np.testing.assert_array_equal(csi.channel[0], bins[HT20[:-1]] * 2.0**-12)
