"""The radar's log, as CSV or JSON Lines: one record for each detection and each track."""

import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import checks
from ..radar.report import Report, Track
from .atomic import atomic_path
from .cells import flag, is_comment, number, one_decimal_mark, rows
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
_CHECKS: dict[type, Any] = {int: checks.integer, float: checks.number, bool: checks.flag}


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"a radar log's name must end in .csv or .jsonl, got {str(path)!r}")
    return path.suffix.lower() == ".csv"


def _records(report: Report) -> Iterator[dict[str, Any]]:
    """A report without targets still leaves a record, of kind "empty". NaN becomes None."""
    found = [("detection", vars(each)) for each in report.detections]
    found += [("track", vars(each)) for each in report.tracks]
    for kind, fields in found or [("empty", {})]:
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


def _value(name: str, cell: str) -> Any:
    """A cell as its column's type, or else as the text that the column's check then refuses."""
    if not cell or _COLUMNS[name] is str:
        return cell.lower() or None
    if _COLUMNS[name] is bool:
        return cell if (truth := flag(cell)) is None else truth
    value = number(cell)
    if value is None or value.imag:
        return cell
    return int(value.real) if value.real.is_integer() else value.real


def _csv_records(text: str) -> Iterator[tuple[int, Any]]:
    """A spreadsheet may have saved the log again, with its own separator, numbers and words."""
    table = (row for row in rows(text, keep_width=True) if not is_comment(row[1]))
    for _, header in table:
        names = ["_".join(cell.lower().split()) for cell in header]
        if {"version", "kind"} <= set(names):
            break
    else:
        raise ValueError("there is no header with the columns version, kind and first_frame")
    places = {name: names.index(name) for name in _COLUMNS if name in names}
    if twice := [name for name in places if names.count(name) > 1]:
        raise ValueError(f"the header has the column {twice[0]} twice")
    for line, cells in one_decimal_mark(table, list(places.values()), []):
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise ValueError(f"line {line} has {len(cells)} cells, and the header {len(names)}")
        if cells != header:
            yield line, {name: _value(name, cells[place]) for name, place in places.items()}


def _json_records(text: str) -> Iterator[tuple[int, Any]]:
    for line, content in enumerate(text.split("\n"), 1):
        if content.strip():
            with _at(line):
                record = json.loads(content)
            yield line, record


@contextmanager
def _at(line: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"line {line}: {error}") from None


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
    parse, records = _csv_records if _is_csv(path) else _json_records, []
    try:
        for line, record in parse(decode(path.read_bytes())):
            with _at(line):
                records.append(_checked(record))
    except ValueError as error:
        raise ValueError(f"{path} cannot be read as a radar log: {error}") from None
    return records
