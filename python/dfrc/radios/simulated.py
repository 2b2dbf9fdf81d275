"""The whole loop in one flowgraph, over the simulated scene."""

import os
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import checks
from ..bindings import support
from ..blocks.link import base_station as base_station_block
from ..blocks.link import feedback_link as feedback_link_block
from ..blocks.link import user as user_block
from ..blocks.radios import scene as scene_block
from ..blocks.radios.duplex_scene import duplex_scene
from ..blocks.support.file_transfer import file_receiver, file_sender
from ..blocks.support.streams import connect_ports
from ..blocks.support.traffic import traffic_source
from ..phy.waveform import Waveform
from .interface import Ports, Radio

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

PATIENCE_FRAMES = 2000


class SimulatedRadio(Radio):
    """The simulated scene, between a base station and all its users in one flowgraph.

    Args:
        scene: keywords for the ``scene`` block, which is then the attribute of that name. With an
            uplink slot it is a ``duplex_scene``.
    """

    def __init__(self, waveform: Waveform, **scene: Any) -> None:
        super().__init__(waveform)
        kind = duplex_scene if waveform.uplink_symbols else scene_block.scene
        self.scene = kind(waveform, **scene)

    def attach_station(self, top: Any, station: Any) -> Ports:
        w = self.waveform
        echo = Ports(self.scene, w.n_users * w.n_rx)
        connect_ports(top, station, self.scene, w.n_tx)
        connect_ports(top, self.scene, station, w.n_radar_rx, first_out=echo.first)
        return echo

    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        heard = Ports(self.scene, index * self.waveform.n_rx)
        connect_ports(top, self.scene, user, self.waveform.n_rx, first_out=heard.first)
        if self.waveform.uplink_symbols:
            top.connect(user, (self.scene, self.waveform.n_tx + index))
        return heard

    def stats(self) -> dict[str, Any]:
        last = self.scene.last_block if self.waveform.uplink_symbols else self.scene
        return self.scene.stats() | {"finished": support.has_ended(last)}


class SimulatedLoop(gr.top_block):
    """Base station, scene and users in lockstep, so that one seed gives one result.

    Args:
        base_station, scene, user, feedback_link: keywords for those blocks.
        n_frames: frames to send. With 0, the run ends when the files of ``send`` have arrived or
            nothing has for 2000 frames, and without files it goes on until stopped.
        send, receive: a file to send and where it arrives; for several users, a list of each.
        traffic: without ``send``, fill the frames with random PDUs.
        send_up, receive_up: as ``send`` and ``receive``, from the users. They need an uplink slot.
        traffic_up: without ``send_up``, fill that slot with random PDUs.

    Attributes:
        base_station, scene: those blocks.
        users, sources, receivers: for each user, its block, its PDU source, and its file receiver.
        sources_up, receivers_up: the same for the uplink.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        base_station: dict[str, Any] | None = None,
        scene: dict[str, Any] | None = None,
        user: dict[str, Any] | None = None,
        feedback_link: dict[str, Any] | None = None,
        n_frames: int = 0,
        send: Paths = None,
        receive: Paths = None,
        traffic: bool = True,
        seed: int = 0,
        send_up: Paths = None,
        receive_up: Paths = None,
        traffic_up: bool = False,
    ) -> None:
        super().__init__("simulated loop")
        self.waveform = waveform
        seed = checks.integer("seed", seed, 0)
        indices = range(waveform.n_users)
        seeds = [seed * waveform.n_users + index for index in indices]
        if (send_up or traffic_up) and not waveform.uplink_symbols:
            raise ValueError("sending up needs an uplink slot: use waveform.with_uplink()")
        if feedback_link and waveform.uplink_symbols:
            raise ValueError("feedback_link does not go with an uplink slot, which has the reports")

        self.sources, self.receivers = _ends("", send, receive, traffic, seeds)
        self.sources_up, self.receivers_up = _ends("_up", send_up, receive_up, traffic_up, seeds)
        until_done = bool(send or send_up) and not n_frames
        station: dict[str, Any] = {
            "lockstep": True,
            "seed": seed,
            "n_frames": n_frames,
            "stop_when_done": until_done and bool(send),
            "stop_when_received": until_done and bool(send_up),
            "patience": PATIENCE_FRAMES * until_done,
        }
        self.base_station = base_station_block.base_station(
            waveform, **station | (base_station or {})
        )
        self.radio = SimulatedRadio(waveform, **{"seed": seed} | (scene or {}))
        self.scene = self.radio.scene
        self.users = [
            user_block.user(waveform, index=i, **{"seed": seeds[i]} | (user or {})) for i in indices
        ]
        self.links = [
            feedback_link_block.feedback_link(**{"seed": seeds[i]} | feedback_link)
            for i in indices
            if feedback_link
        ]
        self._connect()

    def _connect(self) -> None:
        station = self.base_station
        self.radio.attach_station(self, station)
        for source in self.sources:
            self.msg_connect(station, "credit", source, "credit")
            self.msg_connect(source, "pdu", station, "pdu")
        for index, user in enumerate(self.users):
            self.radio.attach_user(self, user, index)
            if self.sources_up:
                self.msg_connect(user, "credit", self.sources_up[index], "credit")
                self.msg_connect(self.sources_up[index], "pdu", user, "pdu_up")
            if self.receivers_up:
                self.msg_connect(station, "pdu_up", self.receivers_up[index], "pdu")
            if self.links:
                self.msg_connect(user, "feedback", self.links[index], "in")
                self.msg_connect(self.links[index], "out", station, "feedback")
            elif not self.waveform.uplink_symbols:
                self.msg_connect(user, "feedback", station, "feedback")
            if self.receivers:
                self.msg_connect(user, "pdu", self.receivers[index], "pdu")


def _ends(
    suffix: str, send: Paths, receive: Paths, traffic: bool, seeds: list[int]
) -> tuple[list[Any], list[Any]]:
    """Each user's PDU source and file receiver in one direction, where there are any."""
    sent = _per_user(f"send{suffix}", send, len(seeds))
    received = _per_user(f"receive{suffix}", receive, len(seeds))
    if received and not sent:
        raise ValueError(f"receive{suffix} needs a file to send")
    sources: list[Any] = [file_sender(path, user=i) for i, path in enumerate(sent)]
    if traffic and not sent:
        sources = [traffic_source(seed=seed, user=i) for i, seed in enumerate(seeds)]
    return sources, [file_receiver(path, user=i) for i, path in enumerate(received)]


def _per_user(name: str, paths: Paths, n_users: int) -> list[Any]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())
    if len(listed) not in (0, n_users):
        raise ValueError(
            f"{name} must name one file for each of the {n_users} users, got {len(listed)}"
        )
    return listed
