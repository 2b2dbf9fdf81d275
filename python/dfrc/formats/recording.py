"""Multi-antenna samples as SigMF recordings that open even if their writer was killed."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, checks
from ..phy.waveform import Waveform
from .atomic import atomic_path
from .json_file import json_fields
from .limits import reading
from .plain import plain

VERSION = 1
_DATATYPE = "cf32_le"
_SAMPLE_BYTES = 8


def _paths(stem: str | os.PathLike[str]) -> tuple[Path, Path]:
    return Path(f"{stem}.sigmf-meta"), Path(f"{stem}.sigmf-data")


def require_new(stem: str | os.PathLike[str]) -> None:
    if any(path.exists() for path in _paths(stem)):
        raise FileExistsError(f"{stem} is recorded already; record into a new folder")


class Writer:
    """Writes ``<stem>.sigmf-meta`` at once, and then appends to ``<stem>.sigmf-data``.

    ``settings`` are stored for whoever replays the recording.
    """

    def __init__(
        self,
        stem: str | os.PathLike[str],
        waveform: Waveform,
        n_channels: int,
        settings: dict[str, Any],
    ) -> None:
        import sigmf

        require_new(stem)
        meta_path, self._path = _paths(stem)
        self._n_channels, self.n_samples = n_channels, 0
        meta = sigmf.SigMFFile(
            global_info={
                "core:datatype": _DATATYPE,
                "core:sample_rate": waveform.sample_rate,
                "core:num_channels": n_channels,
                "core:recorder": f"gr-dfrc {__version__}",
                "core:extensions": [
                    {"name": "dfrc", "version": f"{VERSION}.0.0", "optional": True}
                ],
                "dfrc:version": VERSION,
                "dfrc:waveform": waveform.to_dict(),
                "dfrc:settings": plain(settings),
            }
        )
        meta.add_capture(0, {"core:frequency": waveform.carrier_hz})
        meta.validate()
        with atomic_path(meta_path) as scratch:
            scratch.write_text(meta.dumps() + "\n")
            self._path.write_bytes(bytes(n_channels * _SAMPLE_BYTES))  # readers cannot map nothing

    def append(self, channels: list[np.ndarray]) -> None:
        samples = np.stack(channels, axis=1).astype("<c8", copy=False)
        start = self.n_samples * self._n_channels * _SAMPLE_BYTES
        with self._path.open("r+b") as file:
            # The size changes in one step, so a kill within the write leaves whole samples.
            file.truncate(start + samples.nbytes)
            file.seek(start)
            file.write(samples.data)
        self.n_samples += len(samples)


@dataclass(frozen=True)
class Recording:
    """A recording's description. ``data`` is the file of its interleaved samples."""

    waveform: Waveform
    settings: dict[str, Any]
    data: Path
    n_channels: int
    n_samples: int


def exists(stem: str | os.PathLike[str]) -> bool:
    return _paths(stem)[0].exists()


def read(stem: str | os.PathLike[str]) -> Recording:
    """Open what a :class:`Writer` made. A sample that is cut off at the end is left out."""
    meta_path, data = _paths(stem)
    with json_fields(meta_path, "recording") as meta:
        fields = meta["global"]
        checks.integer("dfrc:version", fields["dfrc:version"], 1, VERSION)
        checks.choice("core:datatype", fields["core:datatype"], [_DATATYPE])
        n_channels = checks.integer("core:num_channels", fields.get("core:num_channels", 1), 1, 256)
        waveform = Waveform.from_dict(fields["dfrc:waveform"])
        settings = dict(fields["dfrc:settings"])
    with reading(data, 1 << 62):
        size = data.stat().st_size
    return Recording(waveform, settings, data, n_channels, size // (n_channels * _SAMPLE_BYTES))
