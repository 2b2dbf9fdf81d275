"""Multi-antenna samples as a SigMF Collection that opens even if its writer was killed.

Version 2 has one recording for each antenna. Version 1 interleaves them in one.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, checks
from ..phy.waveform import Waveform
from .atomic import atomic_path
from .json_file import json_fields
from .limits import reading
from .plain import plain

VERSION = 2
_DATATYPE = "cf32_le"
_SAMPLE_BYTES = 8

Stem = str | os.PathLike[str]


def _path(stem: Stem, kind: str) -> Path:
    return Path(f"{stem}.sigmf-{kind}")


def require_new(stem: Stem) -> None:
    kinds = ("collection", "meta", "data")
    paths = [_path(name, kind) for name in (stem, f"{stem}-0") for kind in kinds]
    if any(path.exists() for path in paths):
        raise FileExistsError(f"{stem} is recorded already; record into a new folder")


def _write_description(path: Path, description: Any) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(description.dumps() + "\n")


class Writer:
    """Describes ``<stem>-0``, ``<stem>-1``... and their collection at once, then appends samples.

    ``settings`` are stored for whoever replays the recording. In ``version`` 1 there is only
    ``<stem>`` itself.
    """

    def __init__(
        self,
        stem: Stem,
        waveform: Waveform,
        n_antennas: int,
        settings: dict[str, Any],
        version: int = VERSION,
    ) -> None:
        import sigmf

        require_new(stem)
        self._interleaves = checks.integer("version", version, 1, VERSION) == 1
        extensions = [{"name": "dfrc", "version": f"{version}.0.0", "optional": True}]
        own_fields: dict[str, dict[str, Any]] = {
            f"{stem}-{antenna}": {"core:collection": Path(stem).name, "dfrc:antenna": antenna}
            for antenna in range(n_antennas)
        }
        if self._interleaves:
            own_fields = {str(stem): {"core:num_channels": n_antennas}}
        self._paths = [_path(each, "data") for each in own_fields]
        self._step_bytes = _SAMPLE_BYTES * n_antennas // len(self._paths)
        self.n_samples = 0
        for each, fields in own_fields.items():
            meta = sigmf.SigMFFile(
                global_info={
                    "core:datatype": _DATATYPE,
                    "core:sample_rate": waveform.sample_rate,
                    "core:recorder": f"gr-dfrc {__version__}",
                    "core:extensions": extensions,
                    "dfrc:version": version,
                    "dfrc:waveform": waveform.to_dict(),
                    "dfrc:settings": plain(settings),
                    **fields,
                }
            )
            meta.add_capture(0, {"core:frequency": waveform.carrier_hz})
            _write_description(_path(each, "meta"), meta)
            _path(each, "data").write_bytes(bytes(self._step_bytes))  # readers cannot map nothing
        if not self._interleaves:
            collection = sigmf.SigMFCollection(
                [_path(each, "meta").name for each in own_fields], base_path=Path(stem).parent
            )
            collection.set_collection_field("core:extensions", extensions)
            _write_description(_path(stem, "collection"), collection)

    def append(self, antennas: list[np.ndarray]) -> None:
        parts = [np.stack(antennas, axis=1)] if self._interleaves else antennas
        for path, samples in zip(self._paths, parts, strict=True):
            with path.open("r+b") as file:
                file.seek(self.n_samples * self._step_bytes)
                file.write(np.ascontiguousarray(samples, "<c8").data)
        self.n_samples += len(antennas[0])


@dataclass(frozen=True)
class Recording:
    """A recording's description.

    Attributes:
        data: the file of each antenna; in version 1, one file that interleaves them all.
        n_samples: of each antenna. A kill can leave some with more, which are not counted.
    """

    waveform: Waveform
    settings: dict[str, Any]
    data: tuple[Path, ...]
    n_antennas: int
    n_samples: int


def exists(stem: Stem) -> bool:
    return _path(stem, "collection").exists() or _path(stem, "meta").exists()


def _read_one(stem: Stem, antenna: int) -> Recording:
    with json_fields(_path(stem, "meta"), "recording") as meta:
        fields = meta["global"]
        checks.integer("dfrc:version", fields["dfrc:version"], 1, VERSION)
        checks.choice("core:datatype", fields["core:datatype"], [_DATATYPE])
        if fields.get("dfrc:antenna", 0) != antenna:
            raise ValueError(f"it is of antenna {fields.get('dfrc:antenna', 0)}, not of {antenna}")
        n_antennas = checks.integer("core:num_channels", fields.get("core:num_channels", 1), 1, 256)
        waveform = Waveform.from_dict(fields["dfrc:waveform"])
        settings = dict(fields["dfrc:settings"])
    with reading(_path(stem, "data"), 1 << 62) as data:
        n_samples = data.stat().st_size // (n_antennas * _SAMPLE_BYTES)
    return Recording(waveform, settings, (data,), n_antennas, n_samples)


def read(stem: Stem) -> Recording:
    """Open what a :class:`Writer` of any version made."""
    collection = _path(stem, "collection")
    if not collection.exists():
        return _read_one(stem, 0)
    # The hashes are not checked: a viewer that adds an annotation changes them.
    with json_fields(collection, "recording") as fields:
        names = [stream["name"] for stream in fields["collection"]["core:streams"]]
        if not names or any(Path(name).name != name for name in names):
            raise ValueError("core:streams must name recordings in the collection's own folder")
    parts = [_read_one(collection.parent / name, antenna) for antenna, name in enumerate(names)]
    if any(part.waveform != parts[0].waveform or part.n_antennas != 1 for part in parts):
        raise ValueError(f"{collection}: its recordings are not single antennas of one waveform")
    return replace(
        parts[0],
        data=tuple(part.data[0] for part in parts),
        n_antennas=len(parts),
        n_samples=min(part.n_samples for part in parts),
    )
