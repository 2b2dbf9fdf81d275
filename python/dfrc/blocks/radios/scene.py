"""The simulated air: a fading channel to each user, and the echoes of point targets."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...bindings import scene as native
from ...channel import Impairments, RadarBudget, Target, channel_model
from ...channel.choose import Channel
from ...channel.taps import Taps, isi_share
from ...channel.targets import clutter, samples_per_metre
from ...phy.waveform import Waveform
from ...radar.limits import exceeded

TOLERATED_ISI = 10 ** (-25 / 10)

Targets = Iterable[Target | Sequence[float]]

_log = logging.getLogger(__name__)


class scene(native.scene):
    """Carries the transmit antennas' samples to the users, and their echo back to the radar.

    Inputs: ``n_tx``. Outputs: ``n_rx`` for each user, then ``n_radar_rx``, which may be left
    unconnected. The output depends on the input and the seed alone.

    Args:
        channel: a model's name, a CSI file, an ``H`` array, a ``Fading`` or a ``Trace``.
        snr_db: at the user, per subcarrier and antenna, over a unit-variance ``H``; None is no
            noise.
        targets: each a :class:`Target` or a tuple (range_m, speed_mps, angle_deg).
        echo_snr_db: of an echo with ``power_db=0``, whose ``|ζ|`` is 1, per subcarrier and radar
            antenna, when the power is sent evenly in all directions; None is no noise.
        budget: takes each target's SNR from the radar equation instead.
        clutter_db, leakage_db: still scatterers, and the transmit array heard directly, relative
            to that echo.
        impairments: faults of the radios.

    Attributes:
        latency: whole samples from the start of a transmitted frame to its start at a user.
        tx_gains, radar_gains: the complex gain of each chain.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        channel: Channel = "multipath",
        snr_db: float | None = 20.0,
        targets: Targets = (),
        echo_snr_db: float | None = 0.0,
        budget: RadarBudget | None = None,
        clutter_db: float | None = None,
        leakage_db: float | None = None,
        impairments: Impairments | None = None,
        seed: int = 0,
    ) -> None:
        self.waveform = _instance("waveform", waveform, Waveform)
        self.impairments = _instance("impairments", impairments or Impairments(), Impairments)
        self.budget = None if budget is None else _instance("budget", budget, RadarBudget)
        nyquist_hz = waveform.sample_rate / 2
        checks.number("cfo_hz", self.impairments.cfo_hz, -nyquist_hz, nyquist_hz)
        self._seed = checks.integer("seed", seed, 0)
        self._user_noise = 0.0 if snr_db is None else 1 / _power("snr_db", snr_db)
        self._echo_noise = 0.0 if echo_snr_db is None else 1 / _power("echo_snr_db", echo_snr_db)
        if budget and echo_snr_db is None:
            raise ValueError("echo_snr_db must be a number under a budget, got None")

        self.tx_gains = self.impairments.draw_chains(waveform.n_tx, self._rng("tx"))
        self.radar_gains = self.impairments.draw_chains(waveform.n_radar_rx, self._rng("radar"))
        users, model = range(waveform.n_users), channel_model(channel)
        self._gains = [
            self.impairments.draw_chains(waveform.n_rx, self._rng("rx", u)) for u in users
        ]
        self._taps = [model.taps(waveform, self._rng("channel", u), u) for u in users]
        self.latency = self._taps[0].latency + int(self.impairments.delay_samples)
        _warn_of_isi(waveform, self._taps[0])

        self._clutter: tuple[Target, ...] = ()
        if clutter_db is not None:
            total_db = checks.number("clutter_db", clutter_db, -100, 100)
            self._clutter = clutter(waveform, total_db, self._rng("clutter"))
        self._leakage = np.zeros(0)
        if leakage_db is not None:
            phasors = self._phasors(waveform.n_radar_rx * waveform.n_tx, "leakage")
            self._leakage = math.sqrt(_power("leakage_db", leakage_db)) * phasors
        self.targets, self._targets_start = self._checked(targets), 0
        super().__init__(self._config())

    def set_snr_db(self, snr_db: float) -> None:
        self._user_noise = 1 / _power("snr_db", snr_db)
        self._update_noise()

    def set_echo_snr_db(self, echo_snr_db: float) -> None:
        """Under a budget, this moves the noise and the targets' echoes alike."""
        self._echo_noise = 1 / _power("echo_snr_db", echo_snr_db)
        self._update_noise()
        if self.budget:
            self.set_targets(self.true_targets(self._samples() / self.waveform.frame_len))

    def set_targets(self, targets: Targets) -> None:
        """Replace the targets. They start from where they are given, now."""
        checked = self._checked(targets)
        self._targets_start = self._set_reflectors(self._reflectors(checked))
        self.targets = checked

    def stats(self) -> dict[str, Any]:
        """How many frames have gone through."""
        return {"frames": self._samples() // self.waveform.frame_len}

    def true_channel(self, frame: float = 0, user: int = 0) -> np.ndarray:
        """``H`` [subcarrier, rx, tx] in the middle of a frame, for reports and tests.

        It is what demodulating from ``latency`` samples after the frame's start gives, with the
        chains' gains and without the carrier and clock offsets.
        """
        waveform = self.waveform
        user = checks.integer("user", user, 0, waveform.n_users - 1)
        channel = self._taps[user].response(waveform, (frame + 0.5) * waveform.frame_len)
        turns = self.impairments.delay_samples % 1 * waveform.subcarriers / waveform.fft_len
        ramp = np.exp(-2j * np.pi * turns)[:, None, None]
        return ramp * np.outer(self._gains[user], self.tx_gains) * channel

    def true_targets(self, frame: float = 0) -> list[Target]:
        """The targets at the start of a frame, which need not be whole, for reports and tests."""
        age = frame * self.waveform.frame_len - self._targets_start
        return [target.at(age / self.waveform.sample_rate) for target in self.targets]

    def simulate(self, samples: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """What a new flowgraph would make of whole frames [tx, sample], without running one.

        Returns the users' samples [user, rx, sample] and the echo [radar rx, sample].
        """
        ports = native.simulate(self._config(), np.asarray(samples))
        n_users, n_rx = self.waveform.n_users, self.waveform.n_rx
        users = np.array(ports[: n_users * n_rx])
        return users.reshape(n_users, n_rx, users.shape[-1]), np.array(ports[n_users * n_rx :])

    def _rng(self, purpose: str, index: int = 0) -> np.random.Generator:
        """A generator of its own for each purpose, so that one setting never shifts another."""
        return np.random.default_rng([index, int.from_bytes(purpose.encode()), self._seed])

    def _phasors(self, count: int, purpose: str, index: int = 0) -> np.ndarray:
        return np.exp(2j * np.pi * self._rng(purpose, index).random(count))

    def _update_noise(self) -> None:
        self._set_noise(*map(self.waveform.sample_noise_var, (self._user_noise, self._echo_noise)))

    def _checked(self, targets: Targets) -> tuple[Target, ...]:
        try:
            checked = tuple(t if isinstance(t, Target) else Target(*t) for t in targets)
        except TypeError:
            raise ValueError(
                "targets must be a list of dfrc.Target or of (range_m, speed_mps, angle_deg), "
                f"got {targets!r}"
            ) from None
        for target in checked:
            where = (target.range_m, target.speed_mps, target.angle_deg)
            for limit in exceeded(self.waveform, *where):
                _log.warning("the target at %g m, %g m/s and %g° is %s", *where, limit)
        return checked

    def _reflectors(self, targets: Sequence[Target]) -> list[Any]:
        """The targets, then the clutter, each with a random phase."""
        return [
            _reflector(self.waveform, target, self._amplitude(target, budget) * phasor, budget)
            for group, budget, purpose in (
                (targets, self.budget, "target phases"),
                (self._clutter, None, "clutter phases"),
            )
            for target, phasor in zip(group, self._phasors(len(group), purpose), strict=True)
        ]

    def _amplitude(self, target: Target, budget: RadarBudget | None) -> float:
        if budget is None:
            return 10 ** (target.power_db / 20)
        return 10 ** (budget.echo_snr_db(self.waveform, target) / 20) * math.sqrt(self._echo_noise)

    def _link(self, user: int) -> Any:
        waveform, faults = self.waveform, self.impairments
        dc_power = _power("dc_dbc", faults.dc_dbc) if faults.dc_dbc is not None else 0.0
        dc = waveform.scale * math.sqrt(waveform.n_subcarriers * dc_power)
        front_end = native.FrontEnd(
            gains=self._gains[user].tolist(),
            dc=(dc * self._phasors(waveform.n_rx, "dc", user)).tolist(),
            image=faults.image,
            cfo=faults.cfo_hz / waveform.sample_rate,
            phase_step=math.sqrt(faults.linewidth_hz / waveform.sample_rate / (2 * math.pi)),
            noise_var=waveform.sample_noise_var(self._user_noise),
            seed=int(self._rng("noise", user).integers(2**63)),
        )
        taps = self._taps[user]
        ratio = 1 + 1e-6 * faults.sfo_ppm
        return native.Link(taps.values, taps.keyframe_len, faults.delay_samples, ratio, front_end)

    def _config(self) -> Any:
        waveform, faults = self.waveform, self.impairments
        same = ("n_tx", "n_rx", "n_radar_rx", "fft_len", "cp_len", "spacing")
        return native.Config(
            **{name: getattr(waveform, name) for name in same},
            # The kernel counts the echo array from the other end.
            radar_spacing=waveform.radar_spacing * (1 if waveform.radar_reversed else -1),
            frame_symbols=waveform.frame_symbols,
            dac_limit=faults.dac_limit or 0,
            saturation=faults.saturation or 0,
            tx_gains=self.tx_gains.tolist(),
            links=[self._link(user) for user in range(waveform.n_users)],
            carrier=waveform.carrier_hz / waveform.sample_rate,
            loop_delay=int(faults.loop_delay_samples),
            reflectors=self._reflectors(self.targets),
            leakage=self._leakage.tolist(),
            radar_front_end=native.FrontEnd(
                gains=self.radar_gains.tolist(),
                dc=[0] * waveform.n_radar_rx,
                noise_var=waveform.sample_noise_var(self._echo_noise),
                seed=int(self._rng("echo noise").integers(2**63)),
            ),
        )


def _instance(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a dfrc.{kind.__name__}, got {value!r}")
    return value


def _power(name: str, decibels: float) -> float:
    return 10 ** (checks.number(name, decibels, -200, 300) / 10)


def _reflector(
    waveform: Waveform, target: Target, amplitude: complex, budget: RadarBudget | None
) -> Any:
    return native.Reflector(
        delay=target.range_m * samples_per_metre(waveform),
        delay_rate=target.speed_mps * samples_per_metre(waveform) / waveform.sample_rate,
        angle_rad=math.radians(target.angle_deg),
        angle_rate=math.radians(target.angle_rate_dps) / waveform.sample_rate,
        turn=(target.turn_s or 0) * waveform.sample_rate,
        amplitude=amplitude,
        spreads=budget is not None,
    )


def _warn_of_isi(waveform: Waveform, taps: Taps) -> None:
    power = np.sum(np.abs(taps.values) ** 2, axis=(0, 1, 2))
    share = isi_share(waveform, power, taps.latency)
    if share > TOLERATED_ISI:
        _log.warning(
            "the channel outlasts the prefix of cp_len=%d, which limits the SINR to about %.0f dB",
            waveform.cp_len,
            -10 * math.log10(share),
        )
