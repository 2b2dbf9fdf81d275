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
        scene: keywords for the ``scene`` block, which is then the attribute of that name.
    """

    def __init__(self, waveform: Waveform, **scene: Any) -> None:
        super().__init__(waveform)
        self.scene = scene_block.scene(waveform, **scene)

    def attach_station(self, top: Any, station: Any) -> Ports:
        w = self.waveform
        echo = Ports(self.scene, w.n_users * w.n_rx)
        connect_ports(top, station, self.scene, w.n_tx)
        connect_ports(top, self.scene, station, w.n_radar_rx, first_out=echo.first)
        return echo

    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        heard = Ports(self.scene, index * self.waveform.n_rx)
        connect_ports(top, self.scene, user, self.waveform.n_rx, first_out=heard.first)
        return heard

    def stats(self) -> dict[str, Any]:
        return self.scene.stats() | {"finished": support.has_ended(self.scene)}


class SimulatedLoop(gr.top_block):
    """Base station, scene and users in lockstep, so that one seed gives one result.

    Args:
        base_station, scene, user, feedback_link: keywords for those blocks.
        n_frames: frames to send. With 0, the run ends when the files of ``send`` have arrived or
            nothing has for 2000 frames, and without files it goes on until stopped.
        send, receive: a file to send and where it arrives; for several users, a list of each.
        traffic: without ``send``, fill the frames with random PDUs.

    Attributes:
        base_station, scene: those blocks.
        users, sources, receivers: for each user, its block, its PDU source, and its file receiver.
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
    ) -> None:
        super().__init__("simulated loop")
        self.waveform = waveform
        seed = checks.integer("seed", seed, 0)
        indices = range(waveform.n_users)
        seeds = [seed * waveform.n_users + index for index in indices]
        sent, received = _per_user("send", send, waveform), _per_user("receive", receive, waveform)
        if received and not sent:
            raise ValueError("receive needs a file to send")

        self.sources: list[Any] = [file_sender(path, user=i) for i, path in enumerate(sent)]
        if traffic and not sent:
            self.sources = [traffic_source(seed=seeds[i], user=i) for i in indices]
        self.receivers = [file_receiver(path) for path in received]
        until_done = bool(sent) and not n_frames
        station: dict[str, Any] = {
            "lockstep": True,
            "seed": seed,
            "n_frames": n_frames,
            "stop_when_done": until_done,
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
            if self.links:
                self.msg_connect(user, "feedback", self.links[index], "in")
                self.msg_connect(self.links[index], "out", station, "feedback")
            else:
                self.msg_connect(user, "feedback", station, "feedback")
            if self.receivers:
                self.msg_connect(user, "pdu", self.receivers[index], "pdu")


def _per_user(name: str, paths: Paths, waveform: Waveform) -> list[Any]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())
    if len(listed) not in (0, waveform.n_users):
        raise ValueError(
            f"{name} must name one file for each of the {waveform.n_users} users, got {len(listed)}"
        )
    return listed
