"""The demo's options, and its run in one flowgraph."""

import argparse
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np

from ... import checks, design, formats
from ...blocks.support.symbol_probe import SymbolProbe
from ...channel import Target
from ...phy.waveform import Waveform
from ...radar.limits import default_cpi_frames
from ...radios.recording import record_loop, save_csi
from ...radios.simulated import SimulatedLoop
from ...reports import picture, results, summary
from ...studies.progress import progress_bar
from .. import bistatic_options, csi_options, design_options, options, radar_options, scene_options
from . import ping

DEFAULT_FRAMES = 256
DEFAULT_ANGLE_DEG = 20.0
_TRACKING_INTERVALS = 6
_DEFAULT_RUN_SAMPLES = 4_000_000  # fewer frames where they are long


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frames",
        type=int,
        metavar="N",
        help=f"frames to send (default {DEFAULT_FRAMES}, or all that --send needs)",
    )
    for name, text in (("--send", "a file to send"), ("--receive", "where it arrives")):
        parser.add_argument(
            name, type=Path, action="append", metavar="FILE", help=f"{text}; one for each user"
        )
    parser.add_argument(
        "--ping",
        action="store_true",
        help="run ping and iperf3 through the air, between two network namespaces",
    )
    parser.add_argument("--gui", action="store_true", help="show it live, with sliders")
    parser.add_argument(
        "--radio",
        choices=("simulated", "zmq"),
        default="simulated",
        help="zmq runs bs, air and ue as three processes on loopback",
    )
    options.add_recording(parser)
    csi_options.add_saving(parser)
    options.add_snr(parser)
    options.add_seed(parser)
    options.add_output(parser)
    options.add_waveform(parser)
    design_options.add_design(parser)
    scene_options.add_scene(parser)
    radar_options.add_arguments(parser)
    bistatic_options.add_arguments(parser, place=False)

    options.add_sharing(parser)
    uplink = options.add_uplink(parser)
    for name, text in (("--send-up", "a file from the user"), ("--receive-up", "where it arrives")):
        uplink.add_argument(
            name, type=Path, action="append", metavar="FILE", help=f"{text}; one for each user"
        )
    link = options.add_link(parser)
    link.add_argument(
        "--feedback-loss", type=float, default=0.0, metavar="SHARE", help="feedback packets lost"
    )
    link.add_argument(
        "--feedback-delay", type=int, default=2, metavar="FRAMES", help="2 or more (default 2)"
    )


def _frames(args: argparse.Namespace, waveform: Waveform) -> int:
    """0 stands for as many as it takes."""
    if args.frames is not None:
        return checks.integer("--frames", args.frames, 1)
    if args.send or args.send_up or args.gui or args.ping:
        return 0
    frames = DEFAULT_FRAMES if DEFAULT_FRAMES * waveform.frame_len <= _DEFAULT_RUN_SAMPLES else 32
    return 4 * frames if args.bistatic else frames


def _fewest_frames(args: argparse.Namespace, waveform: Waveform) -> int:
    """About the least that the run lasts: a cell rarely holds over half a byte of a file."""
    most = _frames(args, waveform) or sys.maxsize
    if not (args.send or args.send_up):
        return most
    up_cells = max(waveform.uplink_symbols, 1) * waveform.n_subcarriers
    cells = waveform.payload_symbols * waveform.n_subcarriers * waveform.n_streams
    down = [2 * path.stat().st_size // cells for path in args.send or ()]
    up = [path.stat().st_size // up_cells for path in args.send_up or ()]
    return min(most, 8 + max(down + up))


def _tracks(args: argparse.Namespace) -> bool:
    """Told of a scene but not where to aim, the base station has to find it."""
    return bool(args.track or ((args.target or args.paths) and not args.theta))


def _station_settings(args: argparse.Namespace, waveform: Waveform) -> dict[str, Any]:
    settings = design_options.design_settings(args, DEFAULT_ANGLE_DEG)
    if any(settings[name] is not None for name in settings.unused()):
        design.check_settings(waveform.n_tx, **settings)  # names the limit that would be ignored
    cpi_frames = default_cpi_frames(waveform)
    # However small the file, a radar that steers gets the time to find its targets.
    has_files = args.send or args.send_up
    min_frames = _TRACKING_INTERVALS * cpi_frames if _tracks(args) and has_files else 0
    # The beam is measured after the first interval, so even a short run needs two.
    fewest = max(_fewest_frames(args, waveform), min(min_frames, args.frames or min_frames))
    return {
        **settings,
        **options.link_settings(args),
        "track": _tracks(args),
        "feedback_delay": args.feedback_delay,
        "stop_when_done": bool(args.send),
        "stop_when_received": bool(args.send_up),
        "min_frames": min_frames,
        "radar": {
            "cpi_frames": min(cpi_frames, max(fewest // 2, 1)),
            **radar_options.settings(args),
        },
    }


def _default_targets(args: argparse.Namespace) -> list[Target]:
    """One at each --theta. They turn round now and then, to stay in range in a long run."""
    angles = args.theta or [DEFAULT_ANGLE_DEG]
    ranges_m, speeds_mps = np.linspace(50, 90, len(angles)), np.linspace(10, -8, len(angles))
    return [
        Target(range_m, speed_mps, checks.number("--theta", angle, -90, 90), turn_s=3)
        for range_m, speed_mps, angle in zip(ranges_m, speeds_mps, angles, strict=True)
    ]


def _received_paths(args: argparse.Namespace) -> list[Path] | None:
    if args.receive or not args.send:
        return args.receive
    return [args.out / f"user{index}-{path.name}" for index, path in enumerate(args.send)]


def _paths_received_up(args: argparse.Namespace) -> list[Path] | None:
    if args.receive_up or not args.send_up:
        return args.receive_up
    return [args.out / f"from-user{index}-{path.name}" for index, path in enumerate(args.send_up)]


def _run_with_progress(loop: SimulatedLoop, n_frames: int) -> None:
    station = loop.base_station
    by_frames = bool(n_frames)
    sources = [*loop.sources, *loop.sources_up]
    total = n_frames or sum(getattr(source, "size", 0) for source in sources)
    bar = progress_bar(total, "frame" if by_frames else "B", keep=False)
    waiter = threading.Thread(target=loop.wait, daemon=True)
    loop.start()
    waiter.start()
    try:
        while waiter.is_alive():
            waiter.join(0.05)
            done = station.framer.stats()["frames_sent" if by_frames else "bytes_acknowledged"]
            if loop.sources_up and not by_frames:
                done += sum(user.stats()["uplink"]["bytes_acknowledged"] for user in loop.users)
            bar.update(min(done, bar.total) - bar.n)
    finally:
        bar.close()
        loop.stop()
        waiter.join()


def _simulate(
    args: argparse.Namespace, waveform: Waveform, scene: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Run the loop; return its result and the data of its picture."""
    n_frames, station = _frames(args, waveform), _station_settings(args, waveform)
    loop = SimulatedLoop(
        waveform,
        base_station=station,
        scene=scene,
        user={"symbol_interval": 8},
        feedback_link={"loss": args.feedback_loss} if args.feedback_loss else None,
        n_frames=n_frames,
        traffic=not args.ping,
        send=args.send,
        receive=_received_paths(args),
        seed=args.seed,
        send_up=args.send_up,
        receive_up=_paths_received_up(args),
    )
    probe = SymbolProbe()
    loop.msg_connect(loop.users[0], "symbols", probe, "symbols")
    if args.record:
        record_loop(loop, args.record, station["radar"], args.record_version)
    csi_files = save_csi(loop, args.save_csi, waveform, loop.users)
    measured = {}
    sensing = zip(loop.users, args.user_at, strict=True) if args.bistatic else ()
    sensors = [bistatic_options.attach(loop, waveform, *each) for each in sensing]
    with radar_options.saving(args, loop.base_station.radar) as writer:
        if writer:
            writer.truth = lambda time_s: loop.scene.true_targets(time_s / waveform.frame_s)
        if args.ping:
            measured["ip"] = ping.measure(loop)
        elif args.gui:
            from .window import run_in_window  # Qt is needed for nothing else

            run_in_window(loop, station, sensors)
        else:
            _run_with_progress(loop, n_frames)

    users = [results.user_report(user) for user in loop.users]
    waited = station["min_frames"] and loop.base_station.stats()["frames_until_done"]
    result = results.combine(waveform, results.station_report(loop.base_station), users, waited)
    truth = loop.scene.true_targets((result["targets_time_s"] or 0) / waveform.frame_s)
    result["true_targets"] = [
        {name: getattr(target, name) for name in ("range_m", "speed_mps", "angle_deg")}
        for target in truth
    ]
    result["csi_files"] = csi_files
    result["bistatic"] = [results.bistatic_report(each.history) for each in sensors]
    result["files"] = [
        {
            "path": each.path,
            "size": source.size,
            "complete": each.complete,
            "missing": each.missing(),
        }
        for ends in ((loop.sources, loop.receivers), (loop.sources_up, loop.receivers_up))
        for source, each in zip(*ends, strict=False)
    ]
    drawn = results.station_picture(loop.base_station) | results.user_picture(probe)
    return result | measured, drawn


def _run_as_processes(
    args: argparse.Namespace, waveform: Waveform, scene: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    from . import processes  # ZMQ is needed for nothing else

    settled: dict[str, Any] = {"frames": _frames(args, waveform) or None, "track": _tracks(args)}
    settled["receive_up"] = _paths_received_up(args)
    return processes.simulate(vars(args) | settled, waveform, scene, _received_paths(args))


def _prepare_ping(args: argparse.Namespace) -> None:
    rivals = {
        "--frames": args.frames,
        "--send": args.send,
        "--send-up": args.send_up,
        "--gui": args.gui,
        "--radio zmq": args.radio == "zmq",
        "--uplink wire": args.uplink == "wire",
    }
    for name, is_given in rivals.items():
        if is_given:
            raise ValueError(f"--ping does not go with {name}")
    args.uplink = "air"


def run(args: argparse.Namespace) -> int:
    if args.ping:
        _prepare_ping(args)
    if args.design and not args.theta:
        args.theta = list(formats.load_design(args.design).theta_deg or ()) or None
    if args.bistatic and not args.user_at:
        args.user_at = [f"40,{angle_deg:g}" for angle_deg in np.linspace(-30, -60, args.users)]
    scene = scene_options.scene_settings(args, _default_targets(args))
    sharing = {"n_users": args.users, "access": args.access}
    waveform = options.waveform(args, **sharing, **scene_options.antennas(scene))
    if waveform.uplink_symbols and args.feedback_loss:
        raise ValueError("--feedback-loss does not go with --uplink air, where the SNR decides it")
    args.out.mkdir(parents=True, exist_ok=True)  # a bad --out fails before the run, not after

    simulate = _run_as_processes if args.radio == "zmq" else _simulate
    result, drawn = simulate(args, waveform, scene)
    result["picture"] = args.out / "demo.png"
    title = summary.title(args, waveform)
    picture.save(result["picture"], title, result, drawn)
    options.report(args, result, summary.text(title, waveform, result))
    return 0 if all(file["complete"] for file in result["files"]) else 1
