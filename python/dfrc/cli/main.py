"""Entry point of ``dfrc``: picks the subcommand and turns a user's error into one line.

A subcommand is a module here with ``add_arguments(parser)`` and ``run(args)``, which returns the
exit status. Only the one asked for is imported.
"""

import argparse
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__

COMMANDS = {
    "demo": "run the whole loop over a simulated scene",
    "design": "design precoders for a CSI file",
    "paper": "reproduce the paper's figures",
    "sweep": "run your own Monte Carlo study",
    "bs": "run the base station on ZMQ or a USRP",
    "ue": "run the user on ZMQ or a USRP",
    "air": "run the simulated scene between bs and ue",
    "keys": "make CURVE keys for feedback and control",
    "calibrate": "measure the array's gains, phases and loop delay",
    "radar": "run the radar on a measurement or a recording",
    "replay": "process a recording again",
    "grc": "open GNU Radio Companion with the blocks found",
    "bench": "measure speed beside its baselines",
    "doctor": "say what is wrong with this installation",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares its prefix.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -2e5 and -40,10 are values too

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="dfrc", description="MIMO-OFDM dual-function radar-communication.")
    parser.add_argument("--version", action="version", version=f"gr-dfrc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in arguments[:1]:
            module = import_module(f".{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``dfrc`` and return its exit status."""
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")  # GNU Radio's default is stdout
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every locale has ρ and °
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("gnuradio.dfrc").setLevel(logging.INFO)
    try:
        args = _parse(words)
        return int(args.run(args))
    except (ValueError, OSError, ImportError) as error:
        cure = "; `dfrc doctor` says what is missing" if isinstance(error, ImportError) else ""
        print(f"dfrc {words[0]}: error: {' '.join(str(error).split())}{cure}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
