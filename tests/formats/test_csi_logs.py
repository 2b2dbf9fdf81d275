import csiread
import numpy as np
import pytest
from gnuradio.dfrc.formats import read_csi

from csi_files import (
    HT20,
    atheros_packet,
    ax210_frame,
    intel_bits,
    intel_packet,
    picoscenes_frame,
    qca9300_frame,
    whole_numbers,
)

CARDS = {
    "Atheros": (atheros_packet, 56),
    "Intel 5300": (intel_packet, 30),
    "PicoScenes": (qca9300_frame, 56),
}


@pytest.fixture
def read(tmp_path):
    def read_bytes(log):
        (tmp_path / "log").write_bytes(log)
        return read_csi(tmp_path / "log")

    return read_bytes


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_the_measured_intel_log_equals_csireads_own_reading(measured_csi):
    whole = csiread.Intel(str(measured_csi / "intel5300_3x2.dat"), if_report=False)
    whole.read()
    csi = read_csi(measured_csi / "intel5300_3x2.dat")
    np.testing.assert_array_equal(csi.channel, whole.csi.swapaxes(2, 3))
    assert np.median(np.diff(csi.times_s)) == pytest.approx(0.101, rel=0.05)


def test_each_antenna_of_the_measured_atheros_card_has_one_gain_control(measured_csi):
    csi = read_csi(measured_csi / "atheros_3x2.dat")
    power = np.mean(np.abs(csi.channel) ** 2, axis=1)  # [packet, sender's antenna, card's antenna]
    together = np.corrcoef(power[:, 0].T, power[:, 1].T)[:3, 3:]
    assert np.diag(together).min() > 0.98
    assert np.median(np.diff(csi.times_s)) == pytest.approx(2.1e-3, rel=0.05)


@pytest.mark.parametrize("card", CARDS)
@pytest.mark.parametrize("n_rx", [1, 2, 3])
@pytest.mark.parametrize("n_tx", [1, 2, 3])
def test_the_antennas_are_in_the_capturing_tools_order(card, n_rx, n_tx, read, rng):
    packet, tones = CARDS[card]
    H = whole_numbers(rng, tones, n_rx, n_tx)
    by_reciprocity = H.swapaxes(1, 2) if n_rx > n_tx else H
    np.testing.assert_array_equal(read(packet(H)).channel, [by_reciprocity])


@pytest.mark.parametrize("card", CARDS)
def test_other_shapes_and_a_cut_off_packet_are_left_out_and_counted(card, read, rng):
    packet, tones = CARDS[card]
    H = whole_numbers(rng, 3, tones, 2, 2)
    times_us = [2**32 - 1000, 0, 2000]  # across the wrap of the card's clock
    kept = [packet(h, time_us=time_us) for h, time_us in zip(H, times_us, strict=True)]
    others = packet(whole_numbers(rng, tones, 2, 1)), packet(whole_numbers(rng, tones, 3, 3))
    csi = read(others[0] + kept[0] + others[1] + kept[1] + kept[2] + kept[0][:100])
    np.testing.assert_array_equal(csi.channel, H)
    np.testing.assert_allclose(csi.times_s, [0, 1e-3, 3e-3])
    assert card in csi.description
    assert "2 packets with other antennas" in csi.description
    assert "cut off" in csi.description


@pytest.mark.parametrize("card", CARDS)
def test_lost_framing_is_named_with_its_byte(card, read, rng):
    packet = CARDS[card][0](whole_numbers(rng, CARDS[card][1], 2, 2))
    with pytest.raises(ValueError, match=f"damaged.* byte {2 * len(packet)}$"):
        read(2 * packet + bytes(40) + packet)


def test_intel_antennas_are_put_in_order_and_groups_are_uneven(read, rng):
    H = whole_numbers(rng, 30, 2, 2)
    frame = b"\0\x1b\xc1" + bytes(26)
    log = intel_packet(H, antennas=(0, 2, 1)) + frame + intel_packet(H[:, ::-1], antennas=(2, 0, 1))
    csi = read(log)
    np.testing.assert_array_equal(csi.channel, [H, H])
    assert csi.subcarriers[12:17].tolist() == [-4, -2, -1, 1, 3]


def test_forty_megahertz(read, rng):
    intel = read(intel_packet(whole_numbers(rng, 30, 1, 1), rate=0x900))
    atheros = read(atheros_packet(H := whole_numbers(rng, 114, 1, 1)))
    np.testing.assert_array_equal(intel.subcarriers, np.arange(-58, 59, 4))
    np.testing.assert_array_equal(atheros.subcarriers, np.r_[-58:-1, 2:59])
    np.testing.assert_array_equal(atheros.channel[0], H)
    assert intel.fft_len == atheros.fft_len == 128


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_picoscenes_equals_csireads_own_reading(version, read, rng, tmp_path):
    H = whole_numbers(rng, 56, 2, 3)
    csi = read(qca9300_frame(H, version=version))
    whole = csiread.Picoscenes(str(tmp_path / "log"), {"CSI": H.shape}, if_report=False)
    whole.read()
    np.testing.assert_array_equal(whole.raw["CSI"]["CSI"], [H])
    np.testing.assert_array_equal(csi.channel, [H])


def test_picoscenes_intel_5300(read, rng):
    H = whole_numbers(rng, 30, 3, 3)
    log = picoscenes_frame(0x5300, H.shape, intel_bits(H[:, [2, 0, 1]]), wiring=0b010010)
    np.testing.assert_array_equal(read(log).channel[0], H)


def test_picoscenes_ax210_has_no_csi_on_its_pilots(read, rng):
    H = whole_numbers(rng, 56, 2, 2)
    csi = read(ax210_frame(H))
    data = ~np.isin(HT20, [-21, -7, 7, 21])
    np.testing.assert_array_equal(csi.subcarriers, HT20[data])
    np.testing.assert_array_equal(csi.channel[0], H[data])


@pytest.mark.parametrize(
    ("packet_format", "tones", "padding", "first_pilots"),
    [(2, 484, 0, [19, 47, 83]), (2, 484, 14, [19, 47, 83]), (3, 1992, 28, [32, 100, 166])],
)
def test_picoscenes_ax210_at_160_megahertz(packet_format, tones, padding, first_pilots, read):
    places = np.insert(np.arange(tones), tones // 2, [-5] * padding)
    log = ax210_frame(places[:, None, None] + 1j, packet_format=packet_format, mhz=160)
    kept = read(log).channel.real.ravel()
    pilots = np.setdiff1d(np.arange(tones), kept)
    assert pilots[:3].tolist() == first_pilots
    assert kept.min() == 0 and len(kept) + len(pilots) == tones
    np.testing.assert_array_equal(pilots, tones - 1 - pilots[::-1])


def test_a_newer_picoscenes_log_is_refused(read, rng):
    with pytest.raises(ValueError, match="version 9, which this release cannot read"):
        read(qca9300_frame(whole_numbers(rng, 56, 1, 1), version=9))
