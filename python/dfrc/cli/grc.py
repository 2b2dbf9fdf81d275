"""``dfrc grc``: GNU Radio Companion, under this Python and with this installation's blocks."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from . import installed

BLOCK_FILE = "dfrc_waveform.block.yml"


def blocks_folder() -> Path:
    """Where this installation's block definitions are."""
    found = installed.find(BLOCK_FILE, "grc", "grc/blocks")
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
    example = installed.find("simulated_loop.grc", "apps", "examples/dfrc")
    flowgraphs = args.flowgraphs or ([example] if example else [])
    for path in flowgraphs:
        if not path.is_file():
            raise FileNotFoundError(f"there is no flowgraph {path}")
    name = "grcc" if args.compile else "gnuradio-companion"
    # A conda environment has its own, even while it is not active.
    own = Path(sys.base_prefix, "bin", name)
    is_conda = Path(sys.base_prefix, "conda-meta").is_dir()
    program = own if is_conda and own.exists() else shutil.which(name)
    if program is None:
        raise FileNotFoundError(f"{name} is not on the PATH; it comes with GNU Radio")
    if not args.compile and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise OSError("GRC needs a display; use ssh -X, or --compile, which needs none")

    folders = [str(blocks_folder()), os.getenv("GRC_BLOCKS_PATH")]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, folders))
    options = ["--output", args.out.absolute()] if args.compile else []
    files = [path.absolute() for path in flowgraphs]
    os.execv(sys.executable, [sys.executable, program, *options, *files])
