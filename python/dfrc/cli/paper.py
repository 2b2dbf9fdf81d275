"""``dfrc paper``: the paper's figures, and whether its claims hold."""

import argparse

from ..studies.paper.claims import claims
from ..studies.paper.figures import charts
from ..studies.paper.simulation import simulate
from ..studies.tables import write_csv
from . import options

_TRIALS, _QUICK_TRIALS = 200, 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    size = parser.add_mutually_exclusive_group()
    size.add_argument(
        "--trials", type=int, metavar="N", help=f"channels for each point (default {_TRIALS})"
    )
    size.add_argument(
        "--quick",
        dest="trials",
        action="store_const",
        const=_QUICK_TRIALS,
        help=f"only {_QUICK_TRIALS} channels",
    )
    parser.set_defaults(trials=_TRIALS)
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    options.add_seed(parser)
    options.add_output(parser, "out/paper")


def run(args: argparse.Namespace) -> int:
    args.out.mkdir(parents=True, exist_ok=True)  # fail before the work, not after it
    samples = simulate(args.trials, args.seed, workers=args.workers)
    figures = charts(samples)
    for name, chart in figures.items():
        chart.save_picture(args.out / f"{name}.png")
        chart.save_table(args.out / f"{name}.csv")
    found = claims(samples)
    write_csv(args.out / "claims.csv", ["figure", "claim", "measured", "holds"], found)

    failing = [
        f"  figure {c.figure}: {c.text}. Measured: {c.measured}" for c in found if not c.holds
    ]
    summary = [
        f"{len(figures)} figures from {args.trials} channels, as PNG and CSV, are in {args.out}",
        f"{len(found) - len(failing)} of the paper's {len(found)} claims hold (claims.csv)."
        + (" These do not:" if failing else ""),
        *failing,
    ]
    result = {
        "trials": args.trials,
        "figures": [args.out / f"{name}.png" for name in figures],
        "claims": [claim._asdict() for claim in found],
    }
    options.report(args, result, "\n".join(summary))
    return 0
