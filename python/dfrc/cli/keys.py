"""``dfrc keys``: CURVE keys for feedback and control."""

import argparse
from pathlib import Path

from ..formats import keys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new folder for the keys")


def run(args: argparse.Namespace) -> int:
    keys.create(args.folder)
    print(
        f"Keys are in {args.folder}; pass that folder as --keys.\n"
        "The base station needs server.key_secret and client.key.\n"
        "Users and control scripts need client.key_secret and server.key."
    )
    return 0
