"""One coherent processing interval: its usable symbols, and the echo that stands still in it."""

import functools

import numpy as np

from ..bindings import radar as native
from .geometry import Geometry

# A frame that a radio failed to send leaves noise alone, while the sent stream shows it whole.
UNSENT_ECHO_SHARE = 0.05


@functools.lru_cache(maxsize=8)
def _polynomials(n_subcarriers: int, n_terms: int) -> np.ndarray:
    """Return polynomials across the band, orthonormal over the subcarriers, [term, subcarrier]."""
    across = np.linspace(-1, 1, n_subcarriers)
    return np.linalg.qr(np.polynomial.legendre.legvander(across, n_terms - 1))[0].T


class StillEcho:
    """The least-squares fit of an echo ``L[k] x`` that does not change, with any matrix ``L``.

    ``L[k]`` is a polynomial in ``k`` of ``n_terms`` terms, which covers the transmitter's leakage.
    With ``n_terms=None`` it is free on each subcarrier, which covers all static clutter too.
    ``moments`` is the sum of ``[x; y] xᴴ``, [subcarrier, tx + rx, tx].

    The regressors ``z`` come in independent batches: one of ``n_terms × n_tx`` regressors, or
    one of ``n_tx`` for each subcarrier.
    """

    def __init__(self, moments: np.ndarray, n_terms: int | None) -> None:
        n_subcarriers, _, self._n_tx = moments.shape
        self._basis = None if n_terms is None else _polynomials(n_subcarriers, n_terms)
        zz = moments[:, : self._n_tx]
        if self._basis is not None:
            zz = np.einsum("pk,qk,kij->piqj", self._basis, self._basis, zz)
            zz = zz.reshape(1, len(zz) * self._n_tx, -1)
        # The load keeps a direction in which nothing was sent from making the inverse singular.
        load = 1e-11 * np.abs(zz).max() + np.finfo(np.float32).tiny
        self._inverse = np.linalg.inv(zz + load * np.eye(zz.shape[1]))
        self._zy = self._regressors(moments[:, self._n_tx :].conj().swapaxes(1, 2))
        self._weights = self._inverse @ self._zy
        self.energy = float(np.vdot(self._zy, self._weights).real)

    def freedom_used(self, energy: float) -> float:
        """Return the noise cells that the fit absorbs where each antenna sent ``energy``."""
        batches, size, _ = self._inverse.shape
        return min(energy * float(np.einsum("bii->", self._inverse).real), batches * size)

    def _regressors(self, xq: np.ndarray) -> np.ndarray:
        """Turn sums of ``x qᴴ``, [subcarrier, tx, q], into sums of ``z qᴴ``, [batch, z, q]."""
        if self._basis is None:
            return xq
        zq = np.einsum("pk,ktq->ptq", self._basis, xq)
        return zq.reshape(1, len(zq) * self._n_tx, xq.shape[2])

    def overlap(self, xq: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the parts of the sums of ``q qᴴ`` and ``y qᴴ`` that a still echo accounts for."""
        zq = self._regressors(xq)
        qq = zq.conj().swapaxes(1, 2) @ (self._inverse @ zq)
        return qq.sum(axis=0), (self._weights.conj().swapaxes(1, 2) @ zq).sum(axis=0)

    def matrices(self, xs: np.ndarray | None = None) -> np.ndarray:
        """Return ``L``, [subcarrier, rx, tx], fitted to ``y − s``, given the sums of ``x sᴴ``."""
        weights = self._weights
        if xs is not None:
            weights = weights - self._inverse @ self._regressors(xs)
        if self._basis is not None:
            weights = weights.reshape(len(self._basis), self._n_tx, -1)
            weights = np.einsum("pk,ptr->ktr", self._basis, weights)
        return weights.conj().swapaxes(1, 2)


class Interval:
    """The cells of an interval, without the symbols that were lost, and their second moments.

    Attributes:
        effort_left: what fitting may still spend, in passes over the cells for one point.
        anything_sent: false if the transmitter was silent throughout.
        used: [frame, symbol] whether it was both sent and heard.
        n_cells: subcarriers times symbols used.
        covariance: the mean of ``x xᴴ`` over those cells.
        payload_covariance, payload_symbols: the same over the payload sent, heard or not.
        sounding_energy: [frame] sent on the sounding symbols used, per subcarrier.
        echo_energy, echo_power: received on the cells used, in all and per antenna and cell.
        sounding_freedom: sounding cells received, less the share that the still echo's fit uses up.
    """

    def __init__(
        self, geometry: Geometry, cells: native.Cells, still_terms: int | None, effort: float
    ) -> None:
        w = geometry.waveform
        self.geometry, self.cells, self.effort_left = geometry, cells, effort
        data = w.payload
        sent, echo = cells.sent_energy(), cells.echo_energy()
        self.anything_sent = bool(sent.any())
        self.used = (sent > 0) & (echo > 0)
        self.used &= ~_unsent(echo[:, w.sounding] * self.used[:, w.sounding])[:, None]

        preamble, payload = cells.still_moments(data.start)
        self.payload_symbols = int(np.count_nonzero(sent[:, data]))
        payload_cells = max(1, self.payload_symbols * w.n_subcarriers)
        self.payload_covariance = payload[:, : w.n_tx].sum(axis=0) / payload_cells

        cells.blank(~self.used)
        if np.count_nonzero(self.used) < np.count_nonzero(sent):
            preamble, payload = cells.still_moments(data.start)
        moments = preamble + payload
        self.n_cells = int(np.count_nonzero(self.used)) * w.n_subcarriers
        self.covariance = moments[:, : w.n_tx].sum(axis=0) / max(1, self.n_cells)
        self.still = StillEcho(moments, still_terms)
        sounding = (sent * self.used)[:, w.sounding]
        self.sounding_energy = sounding.sum(axis=1, dtype=float) / w.n_subcarriers
        self.echo_energy = float((echo * self.used).sum(dtype=float))
        self.echo_power = self.echo_energy / max(1, self.n_cells * w.n_radar_rx)
        fitted = self.still.freedom_used(self.sounding_energy.sum() / w.n_tx)
        sounding_cells = np.count_nonzero(sounding) * w.n_subcarriers
        self.sounding_freedom = float(w.n_radar_rx * (sounding_cells - fitted))


def _unsent(sounding_echo: np.ndarray) -> np.ndarray:
    """Which frames' sounding, [frame, symbol], came back far weaker than most."""
    symbols = np.count_nonzero(sounding_echo, axis=1)
    level = sounding_echo.sum(axis=1) / np.maximum(symbols, 1)
    usual = np.sort(level)[len(level) * 3 // 4]
    return (symbols > 0) & (level < UNSENT_ECHO_SHARE * usual)
