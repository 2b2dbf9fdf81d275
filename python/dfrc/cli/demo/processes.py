"""``dfrc demo --radio zmq``: the demo's options, handed on to three processes."""

import argparse
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from types import ModuleType
from typing import Any

from ...channel.bodies import target_text
from ...formats.csi.saved import user_path
from ...phy.waveform import Waveform
from ...radios.processes import run_link
from ...reports import results
from .. import air, bs, ue

_TIMEOUT_S = 60  # a child that dies ends the demo, so a silent one is only slow


def _arguments(command: ModuleType, values: dict[str, Any]) -> list[str]:
    """The command line that gives a subcommand those of ``values`` that it knows."""
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    words = []
    for name, default in vars(parser.parse_args([])).items():
        value, option = values.get(name), "--" + name.replace("_", "-")
        if value is True:
            words.append(option)
        elif value not in (None, default):
            words += [
                f"{option}={each}" for each in (value if isinstance(value, list) else [value])
            ]
    return words


def simulate(
    given: dict[str, Any], waveform: Waveform, scene: dict[str, Any], receive: Sequence[Path] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Run the processes with the options ``given``; return the result and its picture's data."""
    if given["gui"] or given["feedback_loss"] or given["feedback_delay"] != 2:
        raise ValueError("--gui, --feedback-loss and --feedback-delay do not go with --radio zmq")
    send = given["send"] or ()
    if receive and not len(receive) == len(send) == waveform.n_users:
        raise ValueError(f"give --send and --receive once for each of {waveform.n_users} user(s)")
    send_up = given["send_up"] or ()
    if len(send_up) not in (0, waveform.n_users) or (given["receive_up"] and not send_up):
        raise ValueError(f"give --send-up once for each of {waveform.n_users} user(s)")
    values = given | {
        "timeout": _TIMEOUT_S,
        "n_tx": waveform.n_tx,
        "n_rx": waveform.n_rx,
        "n_radar_rx": waveform.n_radar_rx,
        "spacing": waveform.spacing,
        "radar_spacing": waveform.radar_spacing,
        "freq": waveform.carrier_hz,
        "target": [target_text(target) for target in scene["targets"]],
    }
    paths: Sequence[Path | None] = receive or [None] * waveform.n_users
    own = [
        {"receive": path, "save_csi": given["save_csi"] and user_path(given["save_csi"], index)}
        for index, path in enumerate(paths)
    ]
    for each, path in zip(own, send_up, strict=False):
        each["send_up"] = path
    for each, place in zip_longest(own, given["user_at"] or ()):
        each.update(user_at=place, save_cube=None)
    station, users = run_link(
        _arguments(bs, values),
        _arguments(air, values),
        [_arguments(ue, values | each) for each in own],
    )
    picture = station.pop("picture") | users[0]["picture"]
    files = [file for user in users for file in user["files"]] + station.get("files", [])
    for file, sent in zip(files, [*send, *send_up], strict=False):
        file["size"] = sent.stat().st_size
    saved = {"files": files, "csi_files": [path for user in users for path in user["csi_files"]]}
    names = "targets", "user_moves", "reports"
    saved["bistatic"] = [{name: x[name] for name in names} for x in users if given["bistatic"]]
    return results.combine(waveform, station, users) | saved, picture
