"""The simulated world: a channel to each user, and the echo back to the radar."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...bindings import scene as native
from ...channel import BistaticPath, Body, FrontEnd, Impairments, RadarBudget, Target, channel_model
from ...channel.choose import Channel
from ...channel.taps import Taps, isi_share
from ...channel.targets import clutter
from ...channel.traced import Paths, TracedLink, TracedScene
from ...phy.waveform import Waveform
from .scene_radios import SceneRadios, native_paths
from .scene_targets import (
    Targets,
    UserPlaces,
    checked_places,
    checked_targets,
    native_body,
    native_place,
    native_reflector,
)

TOLERATED_ISI = 10 ** (-25 / 10)

_log = logging.getLogger(__name__)


class scene(native.scene):
    """Carries the transmit antennas' samples to the users, and their echo back to the radar.

    Inputs: ``n_tx``. Outputs: ``n_rx`` for each user, then ``n_radar_rx``, which may be left
    unconnected. The output depends on the input and the seed alone. A tag ``frame`` on input 0
    marks a frame's start and number, and each user's first port gets a tag ``clock`` with that
    number where the frame would arrive without delay.

    Args:
        channel: a model's name, a CSI file, an ``H`` array, a ``Fading`` or a ``Trace``.
        snr_db: at the user, per subcarrier and antenna, over a unit-variance ``H``; None is no
            noise.
        targets: each a :class:`Target`, a tuple (range_m, speed_mps, angle_deg), a body such as a
            ``channel.Walker``, or a text such as ``"walker,30,1.4,20"``.
        user_places: for each user a ``channel.UserPlace`` or a tuple (range_m, angle_deg). With
            them the users hear the targets too, and "multipath" gains a line of sight.
        echo_snr_db: of an echo with ``power_db=0``, whose ``|ζ|`` is 1, per subcarrier and radar
            antenna, when the power is sent evenly in all directions; None is no noise.
        budget: takes each target's SNR from the radar equation instead.
        clutter_db, leakage_db: still scatterers, and the transmit array heard directly, relative
            to that echo.
        impairments: faults of the radios, mostly the users'.
        paths: a path file from a ray tracer, by name or as a ``PathFile``. Its paths to the users
            replace ``channel`` and ``snr_db``, and its echo adds to that of ``targets``. Both are
            as strong as ``budget`` makes them: by default 20 dBm, and a noise figure of 7 dB.
        front_end: "ideal", "bench", a :class:`FrontEnd`, or a text that its ``parse`` reads.
        any_signal: the input need not be OFDM on the frame's grid, as after a USRP's filters. The
            outputs then wait for some 50 later input samples, so this does not go with lockstep.
        user_loss_db: for each user, how much weaker its channel is than ``snr_db`` says.
        seed: of all that is random.

    Attributes:
        latency: whole samples from the start of a transmitted frame to its start at a user.
        snr_db: the users' SNR, which under ``paths`` follows from the link budget.
        turn_s: under ``paths``, the time after which all their motion is reversed.
        tx_gains, radar_gains: the complex gain of each chain.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        channel: Channel = "multipath",
        snr_db: float | None = 20.0,
        targets: Targets = (),
        user_places: UserPlaces = (),
        echo_snr_db: float | None = 0.0,
        budget: RadarBudget | None = None,
        clutter_db: float | None = None,
        leakage_db: float | None = None,
        impairments: Impairments | None = None,
        paths: Paths | None = None,
        front_end: FrontEnd | str = "ideal",
        any_signal: bool = False,
        user_loss_db: Sequence[float] = (),
        seed: int = 0,
    ) -> None:
        self.waveform = _instance("waveform", waveform, Waveform)
        self.impairments = _instance("impairments", impairments or Impairments(), Impairments)
        self.budget = None if budget is None else _instance("budget", budget, RadarBudget)
        self.front_end = FrontEnd.parse(front_end)
        self.any_signal = checks.flag("any_signal", any_signal)
        seed = checks.integer("seed", seed, 0)
        self._radios = radios = SceneRadios(waveform, self.impairments, self.front_end, seed)
        radios.weaken_users(user_loss_db)
        self.tx_gains, self.radar_gains = radios.tx_gains, radios.radar_gains
        self.echo_noise_var = 0.0 if echo_snr_db is None else 1 / _power("echo_snr_db", echo_snr_db)

        self.user_places = checked_places(waveform, user_places)
        traced = None
        if paths is not None:
            traced = TracedScene(paths, waveform, budget or RadarBudget(), echo_snr_db or 0)
            for warning in traced.warnings:
                _log.warning("%s", warning)
        self.turn_s = traced.turn_s if traced else None
        self._links: Sequence[Taps | TracedLink]
        if traced and traced.links:
            self._links, snr_db = traced.links, None if snr_db is None else traced.snr_db
        else:
            model = channel_model(channel)
            models = [place.in_sight(model) for place in self.user_places]
            self._links = [
                each.taps(waveform, radios.rng("channel", user), user)
                for user, each in enumerate(models or [model] * waveform.n_users)
            ]
        self.snr_db = snr_db
        self._user_noise = 0.0 if snr_db is None else 1 / _power("snr_db", snr_db)
        self.latency = self._links[0].latency + int(self.impairments.delay_samples)
        _warn_of_isi(waveform, self._links[0])

        self._echo_paths = [
            *([traced.echo] if traced and traced.echo else []),
            *self.front_end.leakage(waveform, radios.rng("delayed leakage")),
            *self.front_end.clutter(waveform, radios.rng("dense clutter")),
        ]
        self._clutter: tuple[Target, ...] = ()
        if clutter_db is not None:
            total_db = checks.number("clutter_db", clutter_db, -100, 100)
            self._clutter = clutter(waveform, total_db, radios.rng("clutter"))
        self._leakage = np.zeros(0)
        if leakage_db is not None:
            phasors = radios.phasors(waveform.n_radar_rx * waveform.n_tx, "leakage")
            self._leakage = math.sqrt(_power("leakage_db", leakage_db)) * phasors
        self._traced_targets = checked_targets(waveform, traced.targets if traced else ())
        self.targets, self._targets_start = checked_targets(waveform, targets), 0
        if budget and echo_snr_db is None and (self.targets or not traced):
            raise ValueError("echo_snr_db must be a number under a budget, got None")
        super().__init__(self.native_config())

    def set_snr_db(self, snr_db: float) -> None:
        """Under ``paths``, this overrides the link budget."""
        self._user_noise = 1 / _power("snr_db", snr_db)
        self.snr_db = snr_db
        self._update_noise()

    def set_echo_snr_db(self, echo_snr_db: float) -> None:
        """Under a budget, this moves the noise and the targets' echoes alike."""
        self.echo_noise_var = 1 / _power("echo_snr_db", echo_snr_db)
        self._update_noise()
        if self.budget:
            self._set_targets(*self._native_targets(self.targets), False)

    def set_targets(self, targets: Targets) -> None:
        """Replace the targets. They start from where they are given, now."""
        checked = checked_targets(self.waveform, targets)
        self._targets_start = self._set_targets(*self._native_targets(checked), True)
        self.targets = checked

    def stats(self) -> dict[str, Any]:
        """How many frames have gone through."""
        return {"frames": self._samples() // self.waveform.frame_len}

    def true_channel(self, frame: float = 0, user: int = 0) -> np.ndarray:
        """``H`` [subcarrier, rx, tx] in the middle of a frame, for reports and tests.

        It is what demodulating from ``latency`` samples after the frame's start gives, with the
        radios' gains and filters, and without the carrier and clock offsets or any echoes.
        """
        waveform = self.waveform
        user = checks.integer("user", user, 0, waveform.n_users - 1)
        channel = self._links[user].response(waveform, (frame + 0.5) * waveform.frame_len)
        return self._radios.seen_through(channel, user)

    def true_targets(self, frame: float = 0) -> list[Target]:
        """The targets at the start of a frame, which need not be whole, for reports and tests.

        Those of a path file's ``truth`` come first. Their ``power_db`` is that of the direct echo
        if the file has ``truth_gain_db``, and otherwise 0. A body is given by its centre.
        """
        sample = frame * self.waveform.frame_len
        traced = self._moved(self._traced_targets, sample)
        return traced + self._moved(self.targets, sample - self._targets_start)

    def true_bistatic(self, frame: float = 0, user: int = 0) -> list[BistaticPath]:
        """The path over each of ``targets`` to a user that has a place, for reports and tests."""
        if not self.user_places:
            raise ValueError("the users hear no targets, since the scene has no user_places")
        w = self.waveform
        place = self.user_places[checks.integer("user", user, 0, w.n_users - 1)]
        time_s = (frame * w.frame_len - self._targets_start) / w.sample_rate
        return [place.path_via(target, time_s, w.wavelength_m) for target in self.targets]

    def simulate(self, samples: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """What a new flowgraph would make of whole frames [tx, sample], without running one.

        Returns the users' samples [user, rx, sample] and the echo [radar rx, sample].
        """
        sent = np.asarray(samples)
        if self.any_signal and sent.ndim == 2:
            padded = np.pad(sent, [(0, 0), (0, 2 * self.waveform.frame_len)])
            ports = [
                port[: sent.shape[1]] for port in native.simulate(self.native_config(), padded)
            ]
        else:
            ports = native.simulate(self.native_config(), sent)
        n_users, n_rx = self.waveform.n_users, self.waveform.n_rx
        users = np.array(ports[: n_users * n_rx])
        return users.reshape(n_users, n_rx, users.shape[-1]), np.array(ports[n_users * n_rx :])

    def _moved(self, targets: Sequence[Target | Body], samples: float) -> list[Target]:
        return [target.at(samples / self.waveform.sample_rate) for target in targets]

    def _update_noise(self) -> None:
        self._set_noise(
            *map(self.waveform.sample_noise_var, (self._user_noise, self.echo_noise_var))
        )

    def _native_targets(self, targets: Sequence[Target | Body]) -> tuple[list[Any], list[Any]]:
        """The kernel's reflectors, with the clutter, and its bodies. All get random phases."""
        w, radios, spreads = self.waveform, self._radios, self.budget is not None
        reflectors, bodies = [], []
        phasors = radios.phasors(len(targets), "target phases")
        for index, (target, phasor) in enumerate(zip(targets, phasors, strict=True)):
            if isinstance(target, Body):
                amplitude, rng = self._amplitude(target.at(0)), radios.rng("part phases", index)
                bodies.append(native_body(w, target, amplitude, spreads, rng))
            else:
                amplitudes = self._amplitude(target) * phasor, _level(target) * phasor
                reflectors.append(native_reflector(w, target, *amplitudes, spreads))
        phasors = radios.phasors(len(self._clutter), "clutter phases")
        for point, phasor in zip(self._clutter, phasors, strict=True):
            reflectors.append(native_reflector(w, point, _level(point) * phasor, 0, False))
        return reflectors, bodies

    def _amplitude(self, target: Target) -> float:
        if self.budget is None:
            return _level(target)
        snr_db = self.budget.echo_snr_db(self.waveform, target)
        return 10 ** (snr_db / 20) * math.sqrt(self.echo_noise_var)

    def _link(self, user: int) -> Any:
        waveform, link = self.waveform, self._links[user]
        taps = link if isinstance(link, Taps) else Taps(np.zeros((0, 0, 0, 1)))
        return native.Link(
            taps=taps.values,
            keyframe_len=taps.keyframe_len,
            paths=native_paths(waveform, [link.paths] if isinstance(link, TracedLink) else []),
            delay=self.impairments.delay_samples,
            clock_ratio=1 + 1e-6 * self.impairments.sfo_ppm,
            front_end=self._radios.user_receiver(user, self._user_noise),
            user=native_place(waveform, self.user_places[user], link) if self.user_places else None,
        )

    def native_config(self) -> Any:
        """The scene as the C++ blocks take it."""
        waveform = self.waveform
        arrays = ("n_tx", "n_rx", "n_radar_rx", "spacing", "radar_spacing", "radar_reversed")
        frame = ("fft_len", "cp_len", "frame_symbols")
        reflectors, bodies = self._native_targets(self.targets)
        return native.Config(
            **{name: getattr(waveform, name) for name in arrays + frame},
            **self._radios.station(self.echo_noise_var),
            links=[self._link(user) for user in range(waveform.n_users)],
            carrier=waveform.carrier_hz / waveform.sample_rate,
            reflectors=reflectors,
            bodies=bodies,
            leakage=self._leakage.tolist(),
            echo_paths=native_paths(waveform, self._echo_paths),
            any_signal=self.any_signal,
            paths_turn=(self.turn_s or 0) * waveform.sample_rate,
        )


def _instance(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a dfrc.{kind.__name__}, got {value!r}")
    return value


def _power(name: str, decibels: float) -> float:
    return 10 ** (checks.number(name, decibels, -200, 300) / 10)


def _level(target: Target) -> float:
    return 10 ** (target.power_db / 20)


def _warn_of_isi(waveform: Waveform, link: Taps | TracedLink) -> None:
    share = isi_share(waveform, link.delay_profile(waveform), link.latency)
    if share > TOLERATED_ISI:
        _log.warning(
            "the channel outlasts the prefix of cp_len=%d, which limits the SINR to about %.0f dB",
            waveform.cp_len,
            -10 * math.log10(share),
        )
