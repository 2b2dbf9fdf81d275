"""The radar's log, as CSV or JSON Lines: one record for each detection and each track."""

import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import checks
from ..radar.report import Report, Track
from .atomic import atomic_path
from .text import decode

# Version 2 adds moving, n_paths, model_limited and sigma_range_m.
FORMAT_VERSION = 2
SUFFIXES = (".csv", ".jsonl")

_OF_REPORT = {"first_frame": int, "n_frames": int, "time_s": float, "noise_var": float}
_COLUMNS: dict[str, Any] = {
    "version": int,
    "kind": str,
    **_OF_REPORT,
    **{field.name: field.type for field in dataclasses.fields(Track)},
}
_REQUIRED = ("first_frame", "n_frames", "time_s")
_CHECKS = {int: checks.integer, float: checks.number}


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"a radar log's name must end in .csv or .jsonl, got {str(path)!r}")
    return path.suffix.lower() == ".csv"


def _records(report: Report) -> Iterator[dict[str, Any]]:
    """A report without targets still leaves a record, of kind "empty". NaN becomes None."""
    rows = [("detection", vars(each)) for each in report.detections]
    rows += [("track", vars(each)) for each in report.tracks]
    for kind, fields in rows or [("empty", {})]:
        record = {name: getattr(report, name) for name in _OF_REPORT} | fields
        finite = {name: value if math.isfinite(value) else None for name, value in record.items()}
        yield {"version": FORMAT_VERSION, "kind": kind, **finite}


class RadarLog:
    """Starts a log, replacing any file of that name, and adds each report to it in one write."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._is_csv = _is_csv(self.path)
        with atomic_path(self.path) as scratch:
            scratch.write_text(",".join(_COLUMNS) + "\n" if self._is_csv else "")

    def write(self, report: Report) -> None:
        text = io.StringIO()
        if self._is_csv:
            csv.DictWriter(text, _COLUMNS, lineterminator="\n").writerows(_records(report))
        else:
            text.writelines(json.dumps(record) + "\n" for record in _records(report))
        with self.path.open("a") as file:
            file.write(text.getvalue())


def _cell(text: str) -> Any:
    try:
        return json.loads(text.lower()) if text.strip() else None
    except ValueError:
        return text.strip()


def _parse_csv(header: str, line: str) -> dict[str, Any]:
    """A spreadsheet may have saved the log again with another separator."""
    names, cells = csv.reader([header.lower(), line], delimiter=max(",;\t", key=header.count))
    if len(cells) != len(names):
        raise ValueError(f"it has {len(cells)} cells, and the header {len(names)}")
    return {name.strip(): _cell(cell) for name, cell in zip(names, cells, strict=True)}


def _checked(record: Any) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise ValueError("a record must be an object")
    checks.integer("version", record.get("version"), 1, FORMAT_VERSION)
    checks.choice("kind", record.get("kind"), ("detection", "track", "empty"))
    fields: dict[str, Any] = {name: record.get(name) for name in _COLUMNS}
    for name, check in ((n, _CHECKS[kind]) for n, kind in _COLUMNS.items() if kind in _CHECKS):
        if fields[name] is not None or name in _REQUIRED:
            fields[name] = check(name, fields[name])
    return fields


def read_radar_log(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Return the records of a log, each with every column; what it lacks is None."""
    path = Path(path)
    is_csv, header, records, number = _is_csv(path), "", [], 1
    try:
        for number, line in enumerate(decode(path.read_bytes()).splitlines(), 1):  # noqa: B007
            if not line.strip(" \t,;"):
                continue
            if is_csv and not header:
                header = line
                if "version" not in header.lower():
                    raise ValueError("expected a header that begins version,kind,first_frame")
            else:
                records.append(_checked(_parse_csv(header, line) if is_csv else json.loads(line)))
    except (ValueError, OverflowError, RecursionError, csv.Error) as error:
        raise ValueError(f"{path}, line {number}, cannot be read as a radar log: {error}") from None
    return records
