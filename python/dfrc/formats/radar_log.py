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

FORMAT_VERSION = 1
SUFFIXES = (".csv", ".jsonl")

_OF_REPORT = {"first_frame": int, "n_frames": int, "time_s": float, "noise_var": float}
_COLUMNS: dict[str, Any] = {
    "version": int,
    "kind": str,
    **_OF_REPORT,
    **{field.name: field.type for field in dataclasses.fields(Track)},
}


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


def _parse_csv(lines: list[str]) -> Iterator[Any]:
    for row in csv.DictReader(lines):
        if None in row or None in row.values():
            raise ValueError("a row is not as long as the header")
        yield {
            name: text if name == "kind" else json.loads(text.lower())
            for name, text in row.items()
            if text
        }


def _checked(record: Any) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise ValueError("each record must be an object")
    checks.integer("version", record.get("version"), 1, FORMAT_VERSION)
    checks.choice("kind", record.get("kind"), ("detection", "track", "empty"))
    for name, kind in _COLUMNS.items():
        if kind in (int, float) and record.get(name) is not None:
            checks.number(name, record[name])
    return {name: record.get(name) for name in _COLUMNS}


def read_radar_log(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Return the records of a log, each with every column; what it lacks is None."""
    path = Path(path)
    is_csv = _is_csv(path)
    try:
        lines = [line for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
        if is_csv and not (lines and "version" in lines[0]):
            raise ValueError("the header is missing")
        return [
            _checked(each) for each in (_parse_csv(lines) if is_csv else map(json.loads, lines))
        ]
    except (ValueError, OverflowError, RecursionError, csv.Error) as error:
        raise ValueError(f"{path} is not a radar log that this release can read: {error}") from None
