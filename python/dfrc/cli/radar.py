"""``dfrc radar``: the radar on a measurement or on a recording."""

import argparse
from pathlib import Path
from typing import Any

from ..formats.cube_writer import CubeWriter
from ..radar import Cube, Radar, playback
from ..radar.report import Report
from ..reports import radar_picture, results, summary
from ..studies.progress import progress_bar
from . import cube_options, options, radar_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a cube file, an array, or what --record DIR wrote"
    )
    options.add_output(parser)
    radar_options.add_arguments(parser)
    cube_options.add_arguments(parser)


def _on_cube(args: argparse.Namespace) -> tuple[Radar, list[Report]]:
    radar = Radar(**radar_options.settings(args))
    cube = cube_options.load(args, args.file)
    if args.save_cube:
        writer = CubeWriter(args.save_cube)
        writer.append(cube)
        writer.close()
    cube, reports = cube.replace(time_s=cube.time_s - cube.time_s[0]), []
    with progress_bar(len(cube), "snapshot", keep=False) as bar:
        for interval in playback.intervals(cube):
            reports.append(_report(radar, interval))
            bar.update(min(len(interval), bar.total - bar.n))
    return radar, reports


def _report(radar: Radar, interval: Cube) -> Report:
    try:
        return radar.process_cube(interval)
    except ValueError:
        raise
    except Exception as error:  # most likely the user's own detector or tracker
        raise ValueError(f"the radar's stages raised {type(error).__name__}: {error}") from error


def _on_recording(args: argparse.Namespace) -> tuple[Radar, list[Report]]:
    from ..radios.recording import Replay  # a cube needs no flowgraph

    replay = Replay(args.file, radar=radar_options.settings(args) | {"history": 10**9})
    if replay.radar is None:
        raise ValueError(f"{args.file} holds no recording of a base station's echo")
    with radar_options.saving(args, replay.radar):
        replay.run()
    return replay.radar.radar, replay.radar.history


def run(args: argparse.Namespace) -> int:
    radar, reports = (_on_recording if args.file.is_dir() else _on_cube)(args)
    result: dict[str, Any] = results.last_tracks(reports)
    result["reports"] = [report.to_dict() for report in reports]
    args.out.mkdir(parents=True, exist_ok=True)
    result["picture"] = args.out / "radar.png"
    radar_picture.save(result["picture"], args.file.name, radar.searched_maps(), reports, result)
    lines = [*summary.target_lines(result), ("picture", str(result["picture"]))]
    options.report(args, result, summary.table(args.file.name, lines))
    return 0
