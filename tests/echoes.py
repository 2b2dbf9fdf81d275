"""Frames and their echoes in plain NumPy, written apart from both the radar and the scene."""

from dataclasses import dataclass

import numpy as np
from gnuradio.dfrc.antennas.array import steering
from gnuradio.dfrc.phy import frame, ofdm
from gnuradio.dfrc.radar import Cube

from support import complex_normal

LIGHT_MPS = 299_792_458.0


@dataclass
class Point:
    range_m: float
    speed_mps: float
    angle_deg: float
    gain_db: float = 0.0
    angle_rate_dps: float = 0.0

    def at(self, time_s):
        angle_deg = self.angle_deg + self.angle_rate_dps * time_s
        return self.range_m + self.speed_mps * time_s, self.speed_mps, angle_deg


def beam_precoder(w, rng, theta_deg, share=0.7):
    """A share of the power in a beam, and the rest on a random second stream."""
    precoder = complex_normal(rng, w.n_subcarriers, w.n_tx, w.n_streams)
    precoder *= np.sqrt((1 - share) / (w.n_tx * max(1, w.n_streams - 1)))
    precoder[:, :, 0] = steering(w.n_tx, theta_deg, w.spacing) * np.sqrt(share / w.n_tx)
    return precoder


def sent_cells(w, rng, n_frames, precoder=None):
    """Frames of random QPSK, [symbol, tx, subcarrier]."""
    precoder = frame.robust_precoder(w) if precoder is None else precoder
    known, frames = frame.known_symbols(w), []
    for _ in range(n_frames):
        data = np.array([1, 1j, -1, -1j])[rng.integers(4, size=known.shape)]
        streams = known.astype(complex)
        streams[w.header, 0] = data[w.header, 0]
        streams[w.payload] = np.where(known[w.payload] == 0, data[w.payload], known[w.payload])
        frames.append(ofdm.precode(w, streams, precoder))
    return np.concatenate(frames)


def echo_cells(w, sent, points, first_frame=0):
    """The echo without noise, [symbol, rx, subcarrier]."""
    time_s = first_frame * w.frame_s + (np.arange(len(sent)) + 0.5) * w.symbol_len / w.sample_rate
    frequency_hz = w.carrier_hz + w.subcarriers * w.subcarrier_spacing_hz
    echo = np.zeros((len(sent), w.n_radar_rx, w.n_subcarriers), complex)
    for point in points:
        range_m, _, angle_deg = point.at(time_s)
        field = np.einsum("nt,ntk->nk", steering(w.n_tx, angle_deg, w.spacing).conj(), sent)
        field *= np.exp(-4j * np.pi * np.outer(range_m, frequency_hz) / LIGHT_MPS)
        arrival = steering(w.n_radar_rx, angle_deg, w.radar_spacing).conj()
        field *= 10 ** (point.gain_db / 20)
        echo += arrival[:, :, None] * field[:, None]
    return echo


def samples(w, cells):
    """Modulate [symbol, port, subcarrier] into [port, sample]."""
    bins = np.zeros((cells.shape[1], len(cells), w.fft_len), complex)
    bins[:, :, w.bins] = cells.swapaxes(0, 1)
    return ofdm.modulate(w, bins).astype(np.complex64)


def record(w, rng, n_frames, points, *, precoder=None, leakage_db=None, first_frame=0):
    """Sent and echoed samples. The noise has unit variance, so ``gain_db`` is an SNR."""
    sent = sent_cells(w, rng, n_frames, precoder)
    echo = echo_cells(w, sent, points, first_frame)
    if leakage_db is not None:
        coupling = complex_normal(np.random.default_rng(0), w.n_radar_rx, w.n_tx)
        echo += 10 ** (leakage_db / 20) * coupling @ sent
    return samples(w, sent), samples(w, echo + complex_normal(rng, *echo.shape))


def cube_of(points, rng, n_snapshots, step_s=364e-6, n_tones=52):
    """A cube of 16 MHz at 5.8 GHz on two arrays of four, in noise of unit variance."""
    time_s = np.arange(n_snapshots) * step_s
    frequency_hz = 5.8e9 + 16.25e6 * (np.arange(n_tones) / n_tones - 0.5)
    H = complex_normal(rng, n_snapshots, n_tones, 4, 4)
    for point in points:
        wave = np.exp(-4j * np.pi * np.outer(point.at(time_s)[0], frequency_hz) / LIGHT_MPS)
        element = np.exp(-1j * np.pi * np.arange(4) * np.sin(np.radians(point.angle_deg)))
        H += 10 ** (point.gain_db / 20) * wave[..., None, None] * np.outer(element, element)
    return Cube(H, time_s, frequency_hz, 5.8e9)


def body_cube(body, rng, duration_s, step_s=728e-6):
    """The cube of a scene's body, from the places of its parts. A rod is a row of points."""
    cube = cube_of([], rng, round(duration_s / step_s), step_s, 16)
    centre, velocity = np.transpose([body.motion(time_s) for time_s in cube.time_s])
    forward = velocity / abs(velocity) if velocity.all() else body.start()[1]
    way_m = np.cumsum(abs(velocity)) * step_s
    scale = (
        2 * 10 ** (body.power_db / 20) / np.linalg.norm([part.amplitude for part in body.parts()])
    )
    for part in body.parts():
        phase = 2 * np.pi * (part.rate_hz * cube.time_s + part.turns_per_m * way_m)
        swing = np.outer(np.cos(phase), part.cosine_m) + np.outer(np.sin(phase), part.sine_m)
        shares = np.linspace(-1, 1, 21) if part.is_rod else [1]
        x, y, z = np.moveaxis(part.pivot_m + np.multiply.outer(shares, swing), 2, 0)
        place = centre + (x + 1j * y) * forward
        range_m = np.hypot(abs(place), z)
        carrier = np.exp(-4j * np.pi * range_m * 5.8e9 / LIGHT_MPS).mean(axis=0)[:, None]
        offset_hz = cube.frequency_hz - 5.8e9
        wave = carrier * np.exp(-4j * np.pi * np.outer(range_m.mean(axis=0), offset_hz) / LIGHT_MPS)
        sine = np.mean(place.imag / range_m, axis=0)[:, None, None, None]
        pairs = np.exp(-1j * np.pi * sine * np.add.outer(np.arange(4) - 1.5, np.arange(4) - 1.5))
        cube.H[:] += scale * part.amplitude * wave[..., None, None] * pairs
    return cube
