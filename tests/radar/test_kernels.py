"""Each C++ kernel against the NumPy expression that it stands for."""

import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.bindings import radar as native
from gnuradio.dfrc.phy.frame import native_layout

from echoes import samples
from support import complex_normal

WAVEFORMS = {
    "default": Waveform(),
    "odd arrays": Waveform(n_tx=3, n_radar_rx=5, n_subcarriers=38, payload_symbols=7),
    "every bin": Waveform(n_tx=6, n_radar_rx=1, n_subcarriers=64, sounding_repeats=12),
    "general FFT": Waveform(n_tx=1, fft_len=24, cp_len=5, n_subcarriers=20, payload_symbols=9),
}
N_FRAMES = 3


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=2e-5 * np.abs(expected).max())


class Case:
    """Random cells, [symbol, port, subcarrier], whose sent covariance has condition number 1e6."""

    def __init__(self, w, n_targets=3):
        self.w, rng = w, np.random.default_rng(0)
        n, k = N_FRAMES * w.frame_symbols, w.n_subcarriers
        mixing = np.linalg.qr(complex_normal(rng, w.n_tx, w.n_tx))[0] * np.logspace(0, -3, w.n_tx)
        self.x = mixing @ complex_normal(rng, n, w.n_tx, k)
        self.y = complex_normal(rng, n, w.n_radar_rx, k)
        self.cells = native.Cells(native_layout(w), samples(w, self.x), samples(w, self.y), 0)
        self.tx, self.slope = complex_normal(rng, 2, n_targets, w.n_tx)
        self.phase, self.rate = rng.uniform(-3, 3, (2, n_targets, k))
        self.turn = np.exp(1j * (self.phase + self.rate * np.arange(n)[:, None, None]))
        self.u = self.tx @ self.x * self.turn
        self.waves = native.Waves(self.tx, self.phase, self.rate)
        rx = complex_normal(rng, n_targets, w.n_radar_rx)
        still = complex_normal(rng, k, w.n_radar_rx, w.n_tx)
        self.model = native.Model(self.waves, rx, still)
        self.residual = self.y - rx.T @ self.u - np.einsum("krt,ntk->nrk", still, self.x)

    def by_frame(self, cells):
        return cells.reshape(N_FRAMES, self.w.frame_symbols, *cells.shape[1:])


@pytest.fixture(params=WAVEFORMS)
def case(request, simd_path):
    return Case(WAVEFORMS[request.param])


def test_energies_and_still_moments(case):
    assert_close(case.cells.echo_energy(), (np.abs(case.by_frame(case.y)) ** 2).sum(axis=(2, 3)))
    both, x = case.by_frame(np.hstack([case.x, case.y])), case.by_frame(case.x)
    for sums, part in zip(case.cells.still_moments(5), (slice(5), slice(5, None)), strict=True):
        assert_close(sums, np.einsum("fnik,fnjk->kij", both[:, part], x[:, part].conj()))


def test_wave_moments(case):
    time = np.arange(len(case.x))[:, None, None] - 40.5
    w = np.stack([case.u, time * case.u, case.slope @ case.x * case.turn], axis=2)
    w = w.reshape(len(w), -1, w.shape[-1])
    rows = np.hstack([case.x, case.y, w])
    size = np.outer(*(np.linalg.norm(each, axis=(0, 2)) for each in (rows, w)))
    expected = np.einsum("nik,njk->kij", rows, w.conj())
    assert_close(case.cells.wave_moments(case.waves, case.slope, 40.5) / size, expected / size)


def test_sound_residual(case):
    part = case.w.sounding
    r, x = case.by_frame(case.residual)[:, part], case.by_frame(case.x)[:, part]
    sums, energy = case.cells.sound_residual(case.model, part.start, part.stop)
    assert_close(sums, np.einsum("fnrk,fntk->frtk", r, x.conj()).reshape(sums.shape))
    assert_close(energy, np.sum(np.abs(r) ** 2))


def test_probe_residual(case):
    rx = np.exp(1j * np.arange(case.w.n_radar_rx))
    probe = native.Waves(case.tx[:1], case.phase[:1], case.rate[:1])
    sums, energy = case.cells.probe_residual(case.model, probe, rx)
    assert_close(sums, np.sum(rx @ case.residual * case.u[:, 0].conj(), axis=1))
    assert_close(energy, np.sum(np.abs(case.u[:, 0]) ** 2))


def test_steer(simd_path):
    rng = np.random.default_rng(0)
    weights, values = complex_normal(rng, 7, 5), complex_normal(rng, 2, 5, 19)
    assert_close(native.steer(weights, values), weights @ values)


def test_a_symbol_with_a_gap_or_a_nan_is_blank_but_a_dead_antenna_is_not(case):
    w = case.w
    echo = samples(w, case.y)
    echo[: w.n_radar_rx - 1] = 0
    echo[:, 3 * w.symbol_len - 1] = 0
    echo[0, 6 * w.symbol_len - 2] = np.nan
    cells = native.Cells(native_layout(w), samples(w, case.x), echo, 0)
    assert np.flatnonzero(cells.echo_energy() == 0).tolist() == [2, 5]


def test_misshapen_arrays_are_refused():
    case = Case(Waveform())
    with pytest.raises(ValueError, match="tx_slope"):
        case.cells.wave_moments(case.waves, case.slope[:, :2], 0)
    with pytest.raises(ValueError, match="within a frame"):
        case.cells.sound_residual(case.model, 0, 1000)
