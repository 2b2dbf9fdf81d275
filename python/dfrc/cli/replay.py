"""``dfrc replay``: receiver and radar on a recording."""

import argparse
from pathlib import Path
from typing import Any

from ..radios.recording import Replay
from ..reports import results
from ..reports.summary import file_line, place
from . import csi_options, options, process, radar_options

_SOURCES = {
    "samples": "decoded from the samples",
    "retries": "decoded from the samples, with retries",
    "kept": "completed from the PDUs that the live user delivered",
}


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
    parser.add_argument(
        "--receive-up",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="where to put the file that a user sent; one for each user",
    )
    csi_options.add_saving(parser)
    radar_options.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def _file_line(file: dict[str, Any]) -> str:
    if file["size"] is None:
        return file_line(file)
    rest = "" if file["complete"] else f"; the rest is in {file['path']}.part"
    return f"{file_line(file)} ({_SOURCES[file['source']]}){rest}"


def run(args: argparse.Namespace) -> int:
    replay = Replay(
        args.folder,
        receive=tuple(args.receive),
        csi=args.save_csi,
        radar=radar_options.settings(args),
        receive_up=tuple(args.receive_up),
    )
    with radar_options.saving(args, replay.radar):
        replay.run()

    users = [{"index": i} | results.user_report(user) for i, user in replay.users.items()]
    files = [
        process.file_result(receiver) | {"source": source}
        for receiver, source in zip(replay.receivers, replay.sources, strict=True)
    ]
    files += [process.file_result(each) | {"source": "samples"} for each in replay.receivers_up]
    result: dict[str, Any] = {"users": users, "files": files, "targets": [], "reports": []}
    result["csi_files"] = replay.csi_files
    if replay.uplink:
        result["uplink"] = replay.uplink.stats()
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
        *map(_file_line, files),
        *(f"Saved {path}" for path in replay.csi_files if path.exists()),
    ]
    options.report(args, result, "\n".join(lines) or "no target found")
    return 0 if all(file["complete"] for file in files) else 1
