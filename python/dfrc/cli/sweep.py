"""``dfrc sweep``: the user's own Monte Carlo study."""

import argparse
import logging
from pathlib import Path

from ..studies.sweep import report
from ..studies.sweep.runner import run_study
from ..studies.sweep.study import load_study
from . import installed, options

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", type=installed.file_or_example, metavar="STUDY.toml", help="what to sweep"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    options.add_output(parser, None)
    parser.epilog = "Results go to out/STUDY by default. Run it again to go on where it stopped."


def run(args: argparse.Namespace) -> int:
    study = load_study(args.study)
    folder = args.out or Path("out", args.study.stem)
    try:
        results, resumed = run_study(study, folder, workers=args.workers, scheduler=args.scheduler)
    except KeyboardInterrupt:
        _log.warning("Stopped. The same command goes on from here.")
        raise
    summary = report.summarise(results)
    files = report.save(study, summary, folder)
    result = {"resumed": resumed, "files": files, "results": report.rows(study, summary)}
    names = ", ".join(path.name for path in files)
    text = f"{len(study.points)} points, {study.trials} trials each. In {folder}: {names}"
    options.report(args, result, text)
    return 0
