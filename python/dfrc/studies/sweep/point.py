"""One combination of a study's settings, and the objects that it stands for."""

import dataclasses
import logging
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ... import checks
from ...channel import Fading, RadarBudget, Trace, channel_model
from ...channel.choose import names_a_file
from ...channel.traced import TracedScene
from ...design.options import OPTIONS, DesignSettings
from ...formats import read_csi
from ...formats.paths import PathFile, load_paths
from ...phy.waveform import Waveform

DEFAULTS = {
    "engine": "maths",
    "preset": "default",
    "channel": "multipath",
    "snr_db": 20,
    "scheme": "ar-max",
    "rho": 0.5,
    "theta_deg": 20,
}
WAVEFORM_KEYS = tuple(field.name for field in dataclasses.fields(Waveform))
FADING_KEYS = ("delay_spread_s", "doppler_hz", "tx_correlation", "rx_correlation", "k_factor_db")
FILE_KEYS = ("axes", "variable")
BUDGET_KEYS = ("tx_power_dbm", "noise_figure_db")
KEYS = (*DEFAULTS, *WAVEFORM_KEYS, *FADING_KEYS, "user_angle_deg", *FILE_KEYS)
KEYS = tuple(dict.fromkeys((*KEYS, "paths", *BUDGET_KEYS, *OPTIONS)))

_log = logging.getLogger(__name__)


@lru_cache(maxsize=4)
def _trace(path: Path, modified_ns: int, axes: str | None, variable: str | None) -> Trace:
    csi = read_csi(path, axes=axes, variable=variable)
    _log.info("%s: %s", path.name, csi.description)
    return Trace.read(csi)


@lru_cache(maxsize=4)
def _paths(path: Path, modified_ns: int) -> PathFile:
    return load_paths(path)


def _modified_ns(path: Path) -> int:
    """For a cache's key, since a Dask worker outlives an edit to the file."""
    return path.stat().st_mtime_ns if path.exists() else 0


@dataclass(frozen=True)
class Point:
    """``settings`` has one value for each key; the files it names are relative to ``folder``."""

    settings: dict[str, Any]
    folder: Path

    def __getitem__(self, key: str) -> Any:
        return self.settings.get(key, DEFAULTS.get(key))

    def given(self, keys: Collection[str]) -> dict[str, Any]:
        """Those of ``keys`` that have a value."""
        return {key: self[key] for key in keys if self[key] is not None}

    def text(self, key: str) -> str:
        if not isinstance(self[key], str):
            raise ValueError(f"{key} must be text in quotes, got {self[key]!r}")
        return self[key]

    def _path(self, name: str) -> Path:
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    @property
    def channel_file(self) -> Path | None:
        return self._path(self["channel"]) if names_a_file(self.text("channel")) else None

    def _plug_in_file(self, key: str) -> Path | None:
        source = "" if self[key] is None else self.text(key).rpartition(":")[0]
        return self._path(source) if source.endswith(".py") else None

    def plug_in(self, key: str) -> str:
        """A setting that may name a function, with its file found from the study's folder."""
        path = self._plug_in_file(key)
        return f"{path}:{self[key].rpartition(':')[2]}" if path else self.text(key)

    @property
    def paths_file(self) -> Path | None:
        return None if self["paths"] is None else self._path(self.text("paths"))

    def paths(self) -> PathFile | None:
        return _paths(path, _modified_ns(path)) if (path := self.paths_file) else None

    def budget(self) -> RadarBudget:
        return RadarBudget(**self.given(BUDGET_KEYS))

    def traced(self) -> TracedScene | None:
        """The path file at its link budget, if it gives the users' channels."""
        paths = self.paths()
        return (
            TracedScene(paths, self.waveform(), self.budget(), 0) if paths and paths.users else None
        )

    def channel(self) -> Fading | Trace:
        if path := self.channel_file:
            options = (None if self[key] is None else self.text(key) for key in FILE_KEYS)
            return _trace(path, _modified_ns(path), *options)
        channel_model(self["channel"])  # its error says that a file would do too
        fields = self.given(FADING_KEYS)
        if self["user_angle_deg"] is not None:
            fields["angle_deg"] = checks.number("user_angle_deg", self["user_angle_deg"], -90, 90)
        return Fading(self["channel"], **fields)

    def waveform(self) -> Waveform:
        channel, fields = self.channel(), self.given(WAVEFORM_KEYS)
        if isinstance(channel, Trace):
            for key, count in (("n_tx", channel.n_tx), ("n_rx", channel.n_rx)):
                if fields.setdefault(key, count) != count:
                    raise ValueError(
                        f"{key} is {fields[key]!r}, but {self['channel']} has {count}; leave it out"
                    )
        if paths := self.paths():
            fields = paths.waveform_fields | fields
        return Waveform.preset(self["preset"], **fields)

    def snr_db(self) -> float:
        if traced := self.traced():
            return traced.snr_db
        return checks.number("snr_db", self["snr_db"], -100, 200)

    def design_settings(self) -> DesignSettings:
        given = self.given(OPTIONS)
        given.update(scheme=self.plug_in("scheme"))
        return DesignSettings(**given)

    def check(self) -> None:
        """Raise a ValueError that names the first setting that cannot work."""
        self.snr_db()
        self.design_settings().checked(self.waveform())

    def unused(self) -> set[str]:
        """The keys that mean nothing for this point's scheme and channel."""
        model = {*FADING_KEYS, "user_angle_deg"}
        unused = model if self.channel_file else set(FILE_KEYS)
        if self.traced():
            unused = {*model, *FILE_KEYS, "channel", "snr_db"}
        if not self.paths_file:
            unused |= set(BUDGET_KEYS)
        return unused.union(self.design_settings().unused())

    def files(self) -> dict[str, Path]:
        """The files behind this point, by the setting that names each."""
        named = {"channel": self.channel_file, "paths": self.paths_file}
        named |= {key: self._plug_in_file(key) for key in ("scheme", "detector", "tracker")}
        return {self[key]: path for key, path in named.items() if path}
