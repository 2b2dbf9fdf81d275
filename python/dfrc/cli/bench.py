"""``dfrc bench``: speed beside its baselines."""

import argparse
import dataclasses
import logging
import os
import platform
import re
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..bindings import bench as native
from ..studies import speed
from ..studies.speed import rates
from ..studies.speed.measure import Options, Row, in_own_process
from . import installed, options

PARTS = {"design": "design", "streams": "streams", "station": "live_station", "user": "live_user"}
PARTS |= {"hard": "hard_station", "rates": "rates"}

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=PARTS, action="append", help="one part; repeatable")
    parser.add_argument("--quick", action="store_true", help="one short run each: rough figures")
    parser.add_argument(
        "--paths",
        type=installed.file_or_example,
        metavar="FILE",
        help="the radar's street; by default the example's",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def _measure(part: str, chosen: Options) -> list[Row]:
    module = import_module(f".{PARTS[part]}", speed.__name__)
    with threadpool_limits(1):
        return list(module.rows(chosen))


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = found[1] if found else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {native.simd_target()}"


def _cells(row: Row) -> list[str]:
    compared = row.baseline_value is not None
    target = f"{'≤' if row.at_most else '≥'} {row.target:g}" if row.target else ""
    return [
        row.work,
        f"{row.value:.4g} {row.unit}",
        f"{row.baseline_value:.4g} {row.baseline}" if compared else "",
        f"{row.ratio:.4g}" if compared else "",
        target,
        {None: "", True: "met", False: "MISSED"}[row.met],
        f"{row.peak_mb:.0f}" if row.peak_mb else "",
    ]


def _table(rows: list[Row]) -> str:
    lines = [["work", "figure", "baseline", "ratio", "target", "", "peak MB"], *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def run(args: argparse.Namespace) -> int:
    rows, street = [], args.paths or installed.file_or_example("examples/street.npz")
    if not street.is_file():
        raise ValueError(f"--paths must name a path file, got {street}")
    for part in args.only or PARTS:
        _log.info("measuring %s", part)
        rows += in_own_process(_measure, part, Options(args.quick, street))
    table = [dataclasses.asdict(row) | {"met": row.met} for row in rows]
    result = {"version": 1, "machine": _machine(), "quick": args.quick, "rows": table}
    options.report(args, result, f"{result['machine']}\n{_table(rows)}")
    if not args.quick:
        rates.remember(rows)
    return 0
