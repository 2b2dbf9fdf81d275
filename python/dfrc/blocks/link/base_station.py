"""The base station in one block."""

import itertools
from typing import Any

import pmt

from ... import checks
from ...design.options import takes_design_settings
from ...design.settings import PerTarget, Scheme
from ...phy.waveform import Waveform
from ..radar.monitor import radar_monitor
from ..support import messages
from ..support.hier_block import HierBlock
from ..support.streams import connect_ports
from .designer import designer
from .feedback import feedback_decoder
from .framer import framer
from .ofdm import ofdm_modulator
from .papr import papr_reducer
from .precoder import precoder
from .uplink_receiver import uplink_receiver

ENGINES = ("cpp", "python", "fused")


@takes_design_settings
class base_station(HierBlock):
    """Transmitter, design loop and radar.

    Stream in: the ``n_radar_rx`` echoes. Stream out: the ``n_tx`` antennas. Messages in: ``pdu``,
    ``feedback``, ``control``, ``tracks``; out: ``credit``, ``design``, ``monitor``, ``maps``,
    and ``pdu_up``, which has what the users send if the waveform has an uplink slot.

    Args:
        mcs: "adaptive", or a fixed modulation and code rate such as "qpsk-1/2".
        code: "ldpc" or "convolutional". None is LDPC where the frame's version has it.
        design: a design file, design or precoder to send in place of a scheme's.
        track: aim at the radar's tracks instead of ``theta_deg``.
        external_tracks: aim at the ``theta_deg`` of each ``tracks`` message instead of either.
        retransmit, queue_bytes, max_csi_age, n_frames, stop_when_done, stop_when_received,
            min_frames, patience, seed: those of the ``framer`` inside.
        lockstep: for the simulated scene only. Frames wait for the feedback that is due, so one
            seed gives one result.
        feedback_delay: in lockstep, frames from the user's report to its effect; 2 or more.
        papr_db: clip and filter to this peak-to-average ratio; None leaves the peaks.
        peak_limit: the largest magnitude of a sample; 1 is a DAC's full scale.
        engine: "cpp" or "python", for the precoder and the modulator. With "fused" the framer does
            their work, which is fastest, and those two attributes are None. ``papr_db`` needs them
            apart, and turns "fused" into "cpp".
        radar: keywords for ``radar_monitor``.

    Attributes:
        decoder, designer, framer, precoder, papr, modulator, radar, uplink: the blocks inside.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        mcs: str = "adaptive",
        code: str | None = None,
        design: Any = None,
        track: bool = False,
        external_tracks: bool = False,
        retransmit: bool = True,
        queue_bytes: int | None = None,
        max_csi_age: int = 200,
        n_frames: int = 0,
        stop_when_done: bool = False,
        min_frames: int = 0,
        patience: int = 0,
        seed: int | None = None,
        lockstep: bool = False,
        feedback_delay: int = 2,
        papr_db: float | None = None,
        peak_limit: float | None = 1.0,
        engine: str = "cpp",
        radar: dict[str, Any] | None = None,
        stop_when_received: bool = False,
        **settings: Any,
    ) -> None:
        is_fused = checks.choice("engine", engine, ENGINES) == "fused" and papr_db is None
        source = framer(
            waveform,
            retransmit=retransmit,
            queue_bytes=queue_bytes,
            max_csi_age=max_csi_age,
            lockstep=lockstep,
            n_frames=n_frames,
            stop_when_done=stop_when_done,
            min_frames=min_frames,
            patience=patience,
            seed=seed,
            modulate=is_fused,
            peak_limit=peak_limit,
            stop_when_received=stop_when_received,
        )
        super().__init__("base_station", waveform.n_radar_rx, waveform.n_tx)
        self.waveform = waveform
        self.framer = source
        delay = checks.integer("feedback_delay", feedback_delay, 2)
        self.decoder = feedback_decoder(
            waveform, session=source.session, lockstep=lockstep, delay=delay
        )
        self.designer = designer(
            waveform,
            mcs=mcs,
            code=code,
            design=design,
            track=track or external_tracks,
            lockstep=lockstep,
            csi_age=lambda: source.stats()["csi_age"] or None,
            **settings,
        )
        engine = "cpp" if engine == "fused" else engine
        self.precoder = None if is_fused else precoder(waveform, engine=engine)
        self.papr = None if papr_db is None else papr_reducer(waveform, papr_db)
        self.modulator = (
            None if is_fused else ofdm_modulator(waveform, peak_limit=peak_limit, engine=engine)
        )
        self.radar = radar_monitor(
            waveform, lockstep=lockstep, steer=not external_tracks, **(radar or {})
        )
        self.uplink = None
        if waveform.uplink_symbols:
            self.uplink = uplink_receiver(waveform, lockstep=lockstep, delay=delay)

        self._connect_streams()
        self._connect_messages(lockstep)
        self._connect_uplink()

    def _connect_streams(self) -> None:
        waveform = self.waveform
        chain = [each for each in (self.framer, self.precoder, self.papr, self.modulator) if each]
        for source, sink in [
            *itertools.pairwise(chain),
            (chain[-1], self),
            (chain[-1], self.radar),
        ]:
            count = waveform.n_layers if sink is self.precoder else waveform.n_tx
            connect_ports(self, source, sink, count)
        connect_ports(self, self, self.radar, waveform.n_radar_rx, first_in=waveform.n_tx)

    def _connect_messages(self, lockstep: bool) -> None:
        if lockstep:
            self.msg_connect(self.decoder, "report", self.designer, "csi")
        else:  # there the designer only checks a report, and leaves it for its worker
            self.decoder.hand_on("report", self.designer, "csi")
        self.msg_connect(self.decoder, "report", self.framer, "report")
        for port in ("design", "fallback"):
            self.msg_connect(self.designer, port, self.framer, "design")
        if fallback := self.designer.fallback():  # queued, so that the first frame has the beam
            self.framer.to_basic_block()._post(pmt.intern("design"), messages.encode(fallback))
        self.msg_connect(self.radar, "tracks", self.designer, "tracks")
        for name, block, port in (
            ("pdu", self.framer, "pdu"),
            ("feedback", self.decoder, "packet"),
            ("control", self.designer, "control"),
            ("tracks", self.designer, "tracks"),
        ):
            self.expose_input(name, block, port)
        for name, block in (
            ("credit", self.framer),
            ("design", self.designer),
            ("monitor", self.radar),
            ("maps", self.radar),
        ):
            self.expose_output(name, block, name)

    def _connect_uplink(self) -> None:
        if self.uplink is None:
            return
        connect_ports(self, self, self.uplink, self.waveform.n_radar_rx)
        self.msg_connect(self.framer, "start", self.uplink, "start")
        self.msg_connect(self.uplink, "command", self.framer, "command")
        self.msg_connect(self.uplink, "report", self.decoder, "air")
        self.expose_output("pdu_up", self.uplink, "pdu")

    def configure(self, **changes: Any) -> None:
        """Change any of the design's settings, or ``mcs``, while running."""
        self.designer.configure(**changes)

    def set_scheme(self, scheme: Scheme) -> None:
        self.designer.set_scheme(scheme)

    def set_rho(self, rho: float) -> None:
        self.designer.set_rho(rho)

    def set_theta_deg(self, theta_deg: PerTarget) -> None:
        self.designer.set_theta_deg(theta_deg)

    def stats(self) -> dict[str, Any]:
        """The framer's counters, and those of each other block under its name."""
        parts = {
            "feedback": self.decoder,
            "designer": self.designer,
            "papr": self.papr,
            "modulator": self.modulator,
            "radar": self.radar,
            "uplink": self.uplink,
        }
        stats = self.framer.stats() | {name: part.stats() for name, part in parts.items() if part}
        if self.modulator is None:
            stats["modulator"] = {
                name: stats[name] for name in ("samples_limited", "limited_energy")
            }
        return stats
