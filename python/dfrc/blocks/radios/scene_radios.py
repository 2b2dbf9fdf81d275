"""The scene's radios: their faults, drawn from a seed and put in the kernel's units."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...bindings import scene as native
from ...channel import FrontEnd, Impairments
from ...channel.traced import path_response
from ...formats.paths import PathSet
from ...phy.waveform import Waveform


def native_paths(waveform: Waveform, sets: Sequence[PathSet]) -> Any:
    """All paths of ``sets`` in samples."""
    if not sets:
        return native.Paths()
    gain, delay_s, doppler_hz = (np.concatenate(part, axis=-1) for part in zip(*sets, strict=True))
    if not len(delay_s):  # to the kernel, no paths mean that something else stands in
        gain, delay_s, doppler_hz = np.zeros((*gain.shape[:2], 1)), np.zeros(1), np.zeros(1)
    rate = waveform.sample_rate
    return native.Paths(np.moveaxis(gain, -1, 0), delay_s * rate, doppler_hz / rate)


class SceneRadios:
    """One draw of the transmitter, the echo receiver and the users' receivers.

    Attributes:
        tx_gains, radar_gains, user_gains: the complex gain of each chain.
    """

    def __init__(
        self, waveform: Waveform, faults: Impairments, front_end: FrontEnd, seed: int
    ) -> None:
        w = self._waveform = waveform
        self._faults, self._front_end, self._seed = faults, front_end, seed
        checks.number("cfo_hz", faults.cfo_hz, -w.sample_rate / 2, w.sample_rate / 2)
        if faults.saturation is not None and front_end.saturation_db is not None:
            raise ValueError("set the impairments' saturation or the front end's, not both")
        self.tx_gains = self._station_gains(w.n_tx, "tx")
        self.radar_gains = self._station_gains(w.n_radar_rx, "radar")
        self.user_gains = [faults.draw_chains(w.n_rx, self.rng("rx", u)) for u in range(w.n_users)]
        self._tx_array = self._array(w.n_tx, w.spacing, "tx")

    def weaken_users(self, loss_db: Sequence[float]) -> None:
        if len(loss_db) not in (0, len(self.user_gains)):
            raise ValueError(
                f"user_loss_db must have one value for each of the {len(self.user_gains)} users, "
                f"got {len(loss_db)}"
            )
        for gains, each in zip(self.user_gains, loss_db, strict=False):
            gains *= _amplitude(-checks.number("user_loss_db", each, -100, 200))

    def rng(self, purpose: str, index: int = 0) -> np.random.Generator:
        """A generator of its own for each purpose, so that one setting never shifts another."""
        return np.random.default_rng([index, int.from_bytes(purpose.encode(), "big"), self._seed])

    def phasors(self, count: int, purpose: str, index: int = 0) -> np.ndarray:
        return np.exp(2j * np.pi * self.rng(purpose, index).random(count))

    def seen_through(self, channel: np.ndarray, user: int) -> np.ndarray:
        """A user's ``H`` [subcarrier, rx, tx] with all that is linear and fixed in the radios."""
        w = self._waveform
        for paths in self._tx_array:
            channel = channel @ path_response(paths, w.subcarriers * w.subcarrier_spacing_hz)
        turns = self._faults.delay_samples % 1 * w.subcarriers / w.fft_len
        ramp = np.exp(-2j * np.pi * turns)[:, None, None]
        return ramp * np.outer(self.user_gains[user], self.tx_gains) * channel

    def user_receiver(self, user: int, noise_var: float) -> Any:
        w, faults = self._waveform, self._faults
        return native.FrontEnd(
            gains=self.user_gains[user].tolist(),
            dc=self._dc(faults.dc_dbc, self.phasors(w.n_rx, "dc", user)),
            image=faults.image,
            cfo=faults.cfo_hz / w.sample_rate,
            phase_step=math.sqrt(faults.linewidth_hz / w.sample_rate / (2 * math.pi)),
            noise_var=w.sample_noise_var(noise_var),
            seed=int(self.rng("noise", user).integers(2**63)),
        )

    def station(self, noise_var: float) -> dict[str, Any]:
        """The base station's fields of the kernel's configuration."""
        w, faults, front_end = self._waveform, self._faults, self._front_end
        saturation = faults.saturation or 0
        if front_end.saturation_db is not None:
            saturation = _amplitude(front_end.saturation_db - w.backoff_db)
        jitter, jitter_len = front_end.jitter(w, self.rng("phase noise"))
        # Sending, the filter comes before the coupling; receiving, after it.
        radar_array = [
            paths._replace(gain=paths.gain.swapaxes(0, 1))
            for paths in self._array(w.n_radar_rx, w.radar_spacing, "radar")
        ]
        return {
            "dac_limit": faults.dac_limit or 0,
            "saturation": saturation,
            "tx_gains": self.tx_gains.tolist(),
            "tx_array": native_paths(w, self._tx_array),
            "radar_array": native_paths(w, radar_array),
            "loop_delay": int(faults.loop_delay_samples),
            "radar_front_end": native.FrontEnd(
                gains=self.radar_gains.tolist(),
                dc=self._dc(front_end.dc_db, self.phasors(w.n_radar_rx, "echo dc")),
                image=_amplitude(front_end.image_db) * self.phasors(1, "echo image")[0],
                noise_var=w.sample_noise_var(noise_var),
                seed=int(self.rng("echo noise").integers(2**63)),
                jitter=jitter.tolist(),
                jitter_len=jitter_len,
            ),
        }

    def _station_gains(self, count: int, name: str) -> np.ndarray:
        left = Impairments(
            chain_gain_db=self._front_end.chain_gain_db,
            chain_phase_deg=self._front_end.chain_phase_deg,
        )
        gains = self._faults.draw_chains(count, self.rng(name))
        return gains * left.draw_chains(count, self.rng(f"{name} calibration"))

    def _array(self, count: int, spacing: float, name: str) -> list[PathSet]:
        """The paths from an array's chains to its elements, unless each is a plain wire."""
        if not self._front_end.filters_or_couples:
            return []
        filters = self._front_end.chain_filters(self._waveform, count, self.rng(f"{name} delays"))
        coupling = self._front_end.coupling(count, spacing, self.rng(f"{name} coupling"))
        return [filters._replace(gain=np.tensordot(coupling, filters.gain, 1))]

    def _dc(self, level_db: float | None, phasors: np.ndarray) -> list[complex]:
        """Offsets at a level over the samples of a signal that has the gain 1."""
        signal = self._waveform.scale * math.sqrt(self._waveform.n_subcarriers)
        return (signal * _amplitude(level_db) * phasors).tolist()


def _amplitude(level_db: float | None) -> float:
    return 0.0 if level_db is None else 10 ** (level_db / 20)
