"""``dfrc replay``: receiver and radar on a recording."""

import argparse
from pathlib import Path
from typing import Any

from ..radios.recording import Replay
from ..reports import results
from ..reports.summary import file_line, place
from . import csi_options, options, process


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="what --record DIR wrote")
    parser.add_argument(
        "--receive",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="where to put the file that was sent; one for each user",
    )
    csi_options.add_saving(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def run(args: argparse.Namespace) -> int:
    replay = Replay(args.folder, receive=tuple(args.receive), csi=args.save_csi)
    replay.start()
    replay.wait()

    users = [{"index": i} | results.user_report(user) for i, user in replay.users.items()]
    files = [process.file_result(receiver) for receiver in replay.receivers]
    result: dict[str, Any] = {"users": users, "files": files, "targets": [], "reports": []}
    result["csi_files"] = replay.csi_files
    if replay.radar:
        result |= results.radar_report(replay.radar)
        result["reports"] = [report.to_dict() for report in replay.radar.history]
    lines = [
        *(
            f"user {user['index']}: {user['frames_ok']} of {user['frames_heard']} frames right, "
            f"{user['bytes_delivered']} bytes"
            for user in users
        ),
        *(f"target: {place(target)}" for target in result["targets"]),
        *map(file_line, files),
        *(f"Saved {path}" for path in replay.csi_files if path.exists()),
    ]
    options.report(args, result, "\n".join(lines) or "no target found")
    return 0 if all(file["complete"] for file in files) else 1
