"""``dfrc grc``: GNU Radio Companion, under this Python and with this installation's blocks."""

import argparse
import os
import shutil
import sys
from pathlib import Path

BLOCK_FILE = "dfrc_waveform.block.yml"


def _find(name: str, in_checkout: str, in_prefix: str) -> Path | None:
    """A data file of the checkout or of the installation that this module belongs to."""
    package = Path(__file__).resolve().parents[1]
    places = [package.parents[1] / in_checkout]
    places += [prefix / "share/gnuradio" / in_prefix for prefix in package.parents]
    return next((place / name for place in places if (place / name).is_file()), None)


def blocks_folder() -> Path:
    """Where this installation's block definitions are."""
    found = _find(BLOCK_FILE, "grc", "grc/blocks")
    if found is None:
        raise FileNotFoundError(f"{BLOCK_FILE} is not in this installation; install it again")
    return found.parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "flowgraphs",
        nargs="*",
        type=Path,
        metavar="FLOWGRAPH",
        help=".grc files (default: the simulated loop)",
    )
    parser.add_argument("--compile", action="store_true", help="write Python instead, as grcc does")
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="folder for --compile (default .)"
    )


def run(args: argparse.Namespace) -> int:
    example = _find("simulated_loop.grc", "apps", "examples/dfrc")
    flowgraphs = args.flowgraphs or ([example] if example else [])
    for path in flowgraphs:
        if not path.is_file():
            raise FileNotFoundError(f"there is no flowgraph {path}")
    name = "grcc" if args.compile else "gnuradio-companion"
    program = shutil.which(name)
    if program is None:
        raise FileNotFoundError(f"{name} is not on the PATH; it comes with GNU Radio")
    if not args.compile and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise OSError("GRC needs a display; use ssh -X, or --compile, which needs none")

    folders = [str(blocks_folder()), os.getenv("GRC_BLOCKS_PATH")]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, folders))
    options = ["--output", args.out.absolute()] if args.compile else []
    files = [path.absolute() for path in flowgraphs]
    os.execv(sys.executable, [sys.executable, program, *options, *files])
