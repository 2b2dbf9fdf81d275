"""Blocks that write a run's samples and designs to a folder."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ... import checks
from ...formats import delivered, recording
from ...formats.plain import plain
from ...phy.waveform import Waveform
from .message_block import MessageBlock
from .messages import is_tick

_DESIGN_LOG_VERSION = 1


class sigmf_recorder(gr.sync_block):
    """Records each antenna as a SigMF recording, in the collection ``<folder>/<stream>``.

    Stream in: one port per antenna. A full disk ends the recording, not the run.

    Args:
        waveform: stored with the samples, and gives the number of antennas.
        folder: made if need be. An existing recording is never overwritten.
        stream: "tx", "echo", or "user0", "user1"...
        settings: stored with it; those of "echo" are the radar's keywords for a replay.
        version: of the layout. 1 interleaves the antennas in one recording, as release 0.1 did.
    """

    def __init__(
        self,
        waveform: Waveform,
        folder: str | Path,
        stream: str,
        *,
        settings: dict[str, Any] | None = None,
        version: int = recording.VERSION,
    ) -> None:
        channels = streams_of(waveform)
        count = channels[checks.choice("stream", stream, channels)]
        self._writer = recording.Writer(
            Path(folder, stream), waveform, count, settings or {}, version
        )
        self._error: str | None = None
        super().__init__("sigmf_recorder", [np.complex64] * count, None)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._error is None:
            try:
                self._writer.append(inputs)
            except OSError as error:
                self._error = str(error)
                gr.logger("sigmf_recorder").error(f"the recording ends here: {error}")
        return len(inputs[0])

    def stats(self) -> dict[str, Any]:
        return {"samples": self._writer.n_samples, "error": self._error}


def streams_of(waveform: Waveform) -> dict[str, int]:
    """The names of a run's recordings, and their antennas."""
    users = {f"user{index}": waveform.n_rx for index in range(waveform.n_users)}
    return {"tx": waveform.n_tx, "echo": waveform.n_radar_rx} | users


class pdu_recorder(MessageBlock):
    """Keeps each ``pdu`` of a user in ``<folder>/<stream>.pdus``, where a replay finds it."""

    def __init__(self, folder: str | Path, stream: str = "user0") -> None:
        self._stem = Path(folder, stream)
        self._stem.parent.mkdir(parents=True, exist_ok=True)
        delivered.create(self._stem)
        self._has_failed = False
        super().__init__("pdu_recorder", {"pdu": self._append}, ())

    def _append(self, pdu: dict[str, Any]) -> None:
        try:
            if not self._has_failed:
                delivered.append(self._stem, pdu["data"].tobytes())
        except OSError:
            self._has_failed = True  # nothing may follow a PDU that is half written
            raise


class design_recorder(MessageBlock):
    """Appends each ``design`` to ``<folder>/designs.jsonl``, its precoder in Base64."""

    def __init__(self, folder: str | Path) -> None:
        self._path = Path(folder, "designs.jsonl")
        self._path.write_text("")
        super().__init__("design_recorder", {"design": self._append}, ())

    def _append(self, design: dict[str, Any]) -> None:
        if is_tick(design):
            return
        precoder = base64.b64encode(design["precoder"].astype("<c8").tobytes()).decode()
        line = {"version": _DESIGN_LOG_VERSION} | design | {"precoder": precoder}
        with self._path.open("a") as file:
            file.write(json.dumps(plain(line)) + "\n")
