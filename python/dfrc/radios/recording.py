"""Recording a flowgraph's samples, and running receiver and radar on them again."""

import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..blocks.link.receiver import receiver
from ..blocks.link.uplink_receiver import uplink_receiver
from ..blocks.radar.monitor import radar_monitor
from ..blocks.support.csi_recorder import csi_recorder
from ..blocks.support.file_transfer import file_receiver
from ..blocks.support.message_block import MessageBlock
from ..blocks.support.recorder import design_recorder, pdu_recorder, sigmf_recorder, streams_of
from ..blocks.support.streams import connect_ports
from ..formats import chunks, delivered, recording
from ..formats.csi.saved import user_path
from ..phy.waveform import Waveform
from .simulated import SimulatedLoop

Folder = str | os.PathLike[str]
Ports = tuple[Any, int]  # a block, and the first of its outputs

_RETRIES = 256
_log = logging.getLogger(__name__)

# A recording may come from anyone, so it sets nothing that names a file.
_RADAR_SETTINGS = (
    *("cpi_frames", "false_alarm_rate", "remove_clutter"),
    *("leakage_terms", "window", "max_targets", "array_tolerance_deg"),
)


def record_base_station(
    top: Any,
    folder: Folder,
    station: Any,
    echo: Ports,
    radar: dict[str, Any],
    version: int = recording.VERSION,
) -> list[Any]:
    """Attach recorders of what is sent, its echo and the designs.

    ``radar`` holds the keywords that the station's radar was given.
    """
    waveform = station.waveform
    recording.require_new(Path(folder, "echo"))
    sent = _attach(top, waveform, folder, "tx", (station, 0), {}, version)
    settings = _radar_settings(radar)
    if waveform.uplink_symbols:
        settings["session"] = station.framer.session  # bursts are addressed to it
    heard = _attach(top, waveform, folder, "echo", echo, settings, version)
    designs = design_recorder(Path(folder))
    top.msg_connect(station, "design", designs, "design")
    return [sent, heard, designs]


def record_user(
    top: Any,
    folder: Folder,
    waveform: Waveform,
    index: int,
    user: Any,
    antennas: Ports,
    version: int = recording.VERSION,
) -> list[Any]:
    """Attach recorders of what a user hears, and of the PDUs that it delivers."""
    settings = {"receiver_id": user.receiver.receiver_id}  # frames are addressed to it
    heard = _attach(top, waveform, folder, f"user{index}", antennas, settings, version)
    pdus = pdu_recorder(Path(folder), f"user{index}")
    top.msg_connect(user, "pdu", pdus, "pdu")
    return [heard, pdus]


def record_loop(
    loop: SimulatedLoop, folder: Folder, radar: dict[str, Any], version: int = recording.VERSION
) -> None:
    """Record everything in a simulated loop."""
    waveform, n_rx = loop.waveform, loop.waveform.n_rx
    for name in streams_of(waveform):
        recording.require_new(Path(folder, name))
    echo = loop.scene, waveform.n_users * n_rx
    loop.recorders = record_base_station(loop, folder, loop.base_station, echo, radar, version)
    for index, user in enumerate(loop.users):
        heard = loop.scene, index * n_rx
        loop.recorders += record_user(loop, folder, waveform, index, user, heard, version)


def save_csi(
    top: Any, path: str | os.PathLike[str] | None, waveform: Waveform, users: Sequence[Any]
) -> list[Path]:
    """Attach a ``csi_recorder`` to each user or receiver, unless ``path`` is None.

    Returns their files: ``path`` for the first, and ``<stem>-user1`` and so on for the others.
    """
    if path is None:
        return []
    paths = [user_path(path, index) for index in range(len(users))]
    recorders = [csi_recorder(waveform, each) for each in paths]
    for user, recorder in zip(users, recorders, strict=True):
        top.msg_connect(user, "report", recorder, "report")
    return paths


def _attach(
    top: Any,
    waveform: Waveform,
    folder: Folder,
    name: str,
    ports: Ports,
    settings: dict[str, Any],
    version: int,
) -> sigmf_recorder:
    recorder = sigmf_recorder(waveform, Path(folder), name, settings=settings, version=version)
    connect_ports(top, ports[0], recorder, streams_of(waveform)[name], first_out=ports[1])
    return recorder


def _radar_settings(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: settings[name] for name in _RADAR_SETTINGS if name in settings}


def _receiver(heard: recording.Recording, index: int, retries: int = 0) -> Any:
    """A receiver that answers to the live one's number."""
    number = heard.settings.get("receiver_id", 1)
    return receiver(
        heard.waveform, index=index, symbol_interval=0, receiver_id=number, retries=retries
    )


class Replay(gr.top_block):
    """A radar and receivers on whatever recordings a folder holds.

    Args:
        receive: for each recorded user in turn, where to put the file that it was sent.
        csi: where to save the channel that the users measure; see :func:`save_csi`.
        radar: keywords for the radar, which win over the recorded ones.
        receive_up: for each user in turn, where to put the file that it sent up.

    Attributes:
        radar: the ``radar_monitor``, or None without "tx" and "echo".
        users: the ``receiver`` of each recorded user's index.
        receivers: a ``file_receiver`` for each of ``receive``.
        sources: after :meth:`run`, what each of those files came from. "samples": the receiver
            as it runs live. "retries": a second pass, which tries each failed block again and
            takes what lies beyond a gap. "kept": the PDUs that the live user delivered.
        csi_files: the file of each recorded user, if ``csi`` is given.
        uplink, receivers_up: the ``uplink_receiver`` if the echo has a slot, and its files.
    """

    def __init__(
        self,
        folder: Folder,
        *,
        receive: tuple[Folder, ...] = (),
        csi: Folder | None = None,
        radar: dict[str, Any] | None = None,
        receive_up: tuple[Folder, ...] = (),
    ) -> None:
        super().__init__("replay")
        self.radar: radar_monitor | None = None
        self.users: dict[int, Any] = {}
        self.sources: list[str] = []
        self.csi_files: list[Path] = []
        self.uplink: uplink_receiver | None = None
        self._folder = folder
        if recording.exists(Path(folder, "echo")):
            sent, echo = (self._open(folder, name) for name in ("tx", "echo"))
            if sent.waveform != echo.waveform:
                raise ValueError(f"tx and echo in {folder} are from different waveforms")
            settings = _radar_settings(echo.settings) | (radar or {})
            self.radar = radar_monitor(echo.waveform, **settings)
            _play(self, sent, self.radar, 0)
            _play(self, echo, self.radar, sent.n_antennas)
            if echo.waveform.uplink_symbols and "session" in echo.settings:
                self.uplink = uplink_receiver(echo.waveform, session=echo.settings["session"])
                _play(self, echo, self.uplink, 0)
        if receive_up and not self.uplink:
            raise ValueError(f"{folder} holds no base station's recording of an uplink")
        self.receivers_up = [file_receiver(path, user=i) for i, path in enumerate(receive_up)]
        for file in self.receivers_up:
            self.msg_connect(self.uplink, "pdu", file, "pdu")
        for index in range(16):
            if recording.exists(Path(folder, f"user{index}")):
                heard = self._open(folder, f"user{index}")
                self.users[index] = _receiver(heard, index)
                _play(self, heard, self.users[index], 0)
        if not (self.radar or self.users):
            raise FileNotFoundError(f"{folder} holds no recording; --record DIR makes one")
        if len(receive) > len(self.users):
            raise ValueError(f"{folder} holds {len(self.users)} user(s), too few for --receive")
        self.receivers = [file_receiver(path) for path in receive]
        for block, file in zip(self.users.values(), self.receivers, strict=False):
            self.msg_connect(block, "pdu", file, "pdu")
        if csi is not None and not self.users:
            raise ValueError(f"{folder} holds no user's recording, so there is no CSI to save")
        if self.users:
            self.csi_files = save_csi(self, csi, heard.waveform, list(self.users.values()))

    def run(self) -> None:
        """Play the recordings, and then complete the files that still have gaps."""
        super().run()
        pairs = zip(self.users, self.receivers, strict=False)
        self.sources = [self._complete(index, file) for index, file in pairs]

    def _complete(self, index: int, file: file_receiver) -> str:
        if file.complete:
            return "samples"
        name = f"user{index}"
        _log.info("%s has gaps; decoding %s again, with retries", file.path, name)
        _fill(file, chunks.salvage(_segments(self._open(self._folder, name), index)))
        stem = Path(self._folder, name)
        if file.complete or not delivered.path_of(stem).exists():
            return "retries"
        missing = file.missing()
        pdus = (pdu for pdu in delivered.read(stem) if pdu.startswith(chunks.MAGIC))
        _fill(file, map(chunks.unpack, pdus))
        return "kept" if file.missing() != missing else "retries"

    @staticmethod
    def _open(folder: Folder, name: str) -> recording.Recording:
        stored = recording.read(Path(folder, name))
        if stored.n_antennas != streams_of(stored.waveform).get(name) or not stored.n_samples:
            raise ValueError(f"{Path(folder, name)} does not hold the antennas of its waveform")
        return stored


def _play(top: Any, stored: recording.Recording, block: Any, first: int) -> None:
    per_file = stored.n_antennas // len(stored.data)
    for index, path in enumerate(stored.data):
        count = stored.n_samples * per_file
        source = blocks.file_source(gr.sizeof_gr_complex, str(path), False, 0, count)
        if per_file > 1:
            split = blocks.stream_to_streams(gr.sizeof_gr_complex, per_file)
            top.connect(source, split)
            source = split
        connect_ports(top, source, block, per_file, first_in=first + index)


def _segments(heard: recording.Recording, index: int) -> list[tuple[int, bytes]]:
    """Every piece of a user's byte stream that can be decoded, and its offset."""
    pieces: list[tuple[int, bytes]] = []

    def keep(segment: dict[str, Any]) -> None:
        pieces.append((segment["offset"], segment["data"].tobytes()))

    top, sink = gr.top_block("retries"), MessageBlock("segments", {"segment": keep}, ())
    block = _receiver(heard, index, _RETRIES)
    _play(top, heard, block, 0)
    top.msg_connect(block, "segment", sink, "segment")
    top.run()
    return pieces


def _fill(file: file_receiver, found: Iterable[chunks.Chunk]) -> None:
    try:
        for chunk in found:
            file.take(chunk)
    except ValueError as error:  # what came before it is stored
        _log.warning("%s", error)
