"""A given channel: one fixed ``H``, or a measured trace that is replayed."""

import logging
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, formats
from ..phy.waveform import Waveform
from .taps import MAX_VALUES, Taps, fourier

FRAMES_PER_SNAPSHOT = 16
GOOD_FIT = 1e-6  # share of the power that the taps may miss
POOR_FIT = 1e-2
_TONES_IN_20_MHZ = 64
_CYCLIC_SHIFT_S = 200e-9  # a Wi-Fi sender advances each stream by a multiple of this

_log = logging.getLogger(__name__)


class Trace:
    """Snapshots of ``H``, used as they are: the scene moves through them, back and forth.

    Tone k falls on subcarrier k if the tones span the waveform's band and fit its DFT. Any other
    band is stretched over the waveform's. Each snapshot becomes an impulse response that fits the
    cyclic prefix. Each user starts at another place in the trace.

    Args:
        channel: [subcarrier, rx, tx] or [snapshot, subcarrier, rx, tx].
        subcarriers: ascending index of each subcarrier, if they are not evenly spaced.
        snapshot_s: time from one snapshot to the next; by default 16 frames, or the
            measured pace of a file from ``--save-csi``.
    """

    def __init__(
        self,
        channel: ArrayLike,
        *,
        subcarriers: ArrayLike | None = None,
        snapshot_s: float | None = None,
    ) -> None:
        self.channel = _checked(channel)
        self.subcarriers = None if subcarriers is None else np.array(subcarriers, float)
        if self.subcarriers is not None and not (
            self.subcarriers.shape == self.channel.shape[1:2]
            and np.all(np.diff(self.subcarriers) > 0)
        ):
            raise ValueError(
                f"subcarriers must be {self.channel.shape[1]} ascending indices, "
                f"got {self.subcarriers}"
            )
        self.snapshot_s = None if snapshot_s is None else checks.positive("snapshot_s", snapshot_s)
        self.n_rx, self.n_tx = self.channel.shape[2:]

    @classmethod
    def read(
        cls,
        source: "str | os.PathLike[str] | formats.Csi",
        *,
        snapshot_s: float | None = None,
        **options: Any,
    ) -> "Trace":
        """Read a CSI file, scaled to unit mean power; ``options`` go to ``formats.read_csi``.

        Each packet's common phase and timing are the measuring card's, and are taken out. So
        are the cyclic shifts in a wide Wi-Fi log, which would outgrow the prefix once stretched.
        """
        csi = source if isinstance(source, formats.Csi) else formats.read_csi(source, **options)
        channel = csi.channel[np.any(csi.channel, axis=(1, 2, 3))]
        if not len(channel):
            raise ValueError("channel must have some power, but the file holds only zeros")
        channel /= np.sqrt(np.mean(np.abs(channel) ** 2))
        tones = np.arange(channel.shape[1]) if csi.subcarriers is None else csi.subcarriers
        is_wide_log = csi.is_log and np.ptp(tones) > _TONES_IN_20_MHZ
        if is_wide_log and csi.spacing_hz:
            channel = _without_cyclic_shifts(channel, tones, csi.spacing_hz)
        if len(channel) > 1 or is_wide_log:
            channel = _without_card_offsets(channel, tones)
        snapshot_s = csi.snapshot_s if snapshot_s is None else snapshot_s
        return cls(channel, subcarriers=csi.subcarriers, snapshot_s=snapshot_s)

    def draw(self, waveform: Waveform, rng: np.random.Generator) -> np.ndarray:
        """Return a random snapshot as ``H`` [subcarrier, rx, tx] on the waveform's subcarriers."""
        snapshot = self.channel[[rng.integers(len(self.channel))]]
        return self._fit(waveform, snapshot)[0].response(waveform)

    def taps(self, waveform: Waveform, rng: np.random.Generator, user: int = 0) -> Taps:
        """Return the trace for the scene."""
        room = MAX_VALUES // (self.n_rx * self.n_tx * (waveform.cp_len + 1))
        fitted, missed = self._fit(waveform, self.channel[: max(room, 2)])
        count = len(fitted.values)
        if user == 0 and count < len(self.channel):
            _log.warning("replaying the first %d of %d snapshots", count, len(self.channel))
        if user == 0 and self.is_stretched(waveform):
            _log.info("the channel's band is stretched to the waveform's")
        if user == 0 and missed > POOR_FIT:
            _log.warning(
                "%.0f%% of the channel's power does not fit a prefix of cp_len=%d and is left out",
                100 * missed,
                waveform.cp_len,
            )
        loop = np.r_[:count, count - 2 : 0 : -1]
        values = fitted.values[np.roll(loop, -(user * count // waveform.n_users))]
        snapshot_s = self.snapshot_s or FRAMES_PER_SNAPSHOT * waveform.frame_s
        checks.number("snapshot_s", snapshot_s, waveform.symbol_len / waveform.sample_rate, 1e6)
        return Taps(values, round(snapshot_s * waveform.sample_rate))

    def _frequencies(self, waveform: Waveform) -> np.ndarray:
        """Where each of the snapshots' subcarriers falls, in turns a sample."""
        tones, used = self._tones(waveform), waveform.subcarriers
        if self.is_stretched(waveform):
            tones = np.interp(tones, tones[[0, -1]], used[[0, -1]])
        return tones / waveform.fft_len

    def _tones(self, waveform: Waveform) -> np.ndarray:
        count = self.channel.shape[1]
        if self.subcarriers is not None:
            return self.subcarriers
        return (
            waveform.subcarriers
            if count == waveform.n_subcarriers
            else np.arange(count) - count // 2
        )

    def is_stretched(self, waveform: Waveform) -> bool:
        """Whether the band has to be stretched or squeezed to lie over this waveform's."""
        tones, used, half = self._tones(waveform), waveform.subcarriers, waveform.fft_len // 2
        return not (-half <= tones[0] <= used[0] and used[-1] <= tones[-1] < half)

    def _fit(self, waveform: Waveform, channel: np.ndarray) -> tuple[Taps, float]:
        """The shortest good impulse response within the prefix, and the power that it misses."""
        if (self.n_rx, self.n_tx) != (waveform.n_rx, waveform.n_tx):
            raise ValueError(
                f"channel has n_rx={self.n_rx} and n_tx={self.n_tx}, but the waveform has "
                f"n_rx={waveform.n_rx} and n_tx={waveform.n_tx}; make them agree"
            )
        frequencies = self._frequencies(waveform)
        spectra = np.moveaxis(channel, 1, -1)
        rows = spectra.reshape(-1, len(frequencies))
        probe = rows[np.linspace(0, len(rows) - 1, min(len(rows), 32)).astype(int)].T

        longest = min(waveform.cp_len + 1, len(frequencies))
        if len(frequencies) < waveform.n_subcarriers:  # more taps would swing between the tones
            longest = min(longest, (len(frequencies) + 1) // 2)
        lengths = sorted({max(longest * quarters // 4, 1) for quarters in range(5)})
        fits = [_fit_length(frequencies, probe, n_taps) for n_taps in lengths]
        # Within twice the least error, more taps would only follow the measurement's noise.
        enough = max(GOOD_FIT, 2 * fits[-1][0])
        missed, solver, latency = next(fit for fit in fits if fit[0] <= enough)
        return Taps((spectra @ solver.T).astype(np.complex64), latency=latency), missed


def _fit_length(
    frequencies: np.ndarray, probe: np.ndarray, n_taps: int
) -> tuple[float, np.ndarray, int]:
    """Least squares on ``probe`` [frequency, example], delayed by what suits ``n_taps`` best.

    Returns the share of the power missed, the matrix from a spectrum to its taps, and the delay.
    """
    basis = fourier(frequencies, np.arange(n_taps))
    gram = basis.conj().T @ basis
    # The ridge keeps the gain small outside the band, where nothing was measured.
    solver = np.linalg.solve(gram + 1e-8 * len(basis) * np.eye(n_taps), basis.conj().T)
    power = np.sum(np.abs(probe) ** 2) or 1
    delayed = basis.T[..., None] * probe
    errors = np.sum(np.abs(basis @ (solver @ delayed) - delayed) ** 2, axis=(1, 2)) / power
    latency = int(np.argmax(errors <= max(errors.min(), GOOD_FIT)))
    return float(errors[latency]), solver * basis[:, latency], latency


def _checked(channel: ArrayLike) -> np.ndarray:
    wanted = "channel must be finite numbers, [subcarrier, rx, tx] or a series of such"
    try:
        array = np.array(channel, complex)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted}, got {type(channel).__name__}") from None
    if array.ndim not in (3, 4) or not array.size:
        raise ValueError(f"{wanted}, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{wanted}, got NaN or infinity")
    return array if array.ndim == 4 else array[None]


def _slope(channel: np.ndarray, tones: np.ndarray, axes: str) -> np.ndarray:
    """Mean turn of phase from one tone to the next, for each entry of ``axes`` out of "nrt"."""
    gaps = np.diff(tones)
    gap = np.sort(gaps)[len(gaps) // 2]
    turn = np.einsum(f"nkrt,nkrt->{axes}k", channel[:, 1:], channel[:, :-1].conj())
    return np.angle(turn[..., gaps == gap].sum(axis=-1)) / gap


def _without_cyclic_shifts(channel: np.ndarray, tones: np.ndarray, spacing_hz: float) -> np.ndarray:
    """Undo whole cyclic shifts between antenna pairs, whichever end the sender is."""
    step = 2 * np.pi * spacing_hz * _CYCLIC_SHIFT_S
    slopes = _slope(channel, tones, "rt")
    shifts = step * np.round((slopes - slopes[0, 0]) / step)
    return channel * np.exp(-1j * tones[:, None, None] * shifts)


def _without_card_offsets(channel: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Move each snapshot's mean delay to zero, and its phase to that of the one before."""
    if len(tones) > 1:
        slope = _slope(channel, tones, "n")
        channel = channel * np.exp(-1j * np.outer(slope, tones))[..., None, None]
    if len(channel) == 1:
        return channel
    steps = np.einsum("nkrt,nkrt->nt", channel[1:], channel[:-1].conj())

    # An Intel 5300's chains also slip against each other, by whole quarter turns.
    between = np.angle(steps * steps[:, :1].conj())
    slips = np.pi / 2 * np.round(between / (np.pi / 2))
    if np.mean(slips != 0) < 0.1 or np.any(np.mean(np.cos(4 * between), axis=0) < 0.7):
        slips[:] = 0  # too rare, or not quarter turns: the channel itself moved
    phases = slips + np.angle(np.sum(steps * np.exp(-1j * slips), axis=1, keepdims=True))
    channel[1:] *= np.exp(-1j * np.cumsum(phases, axis=0))[:, None, None]
    return channel
