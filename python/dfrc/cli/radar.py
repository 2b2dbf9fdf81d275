"""``dfrc radar``: the radar on a measurement or on a recording."""

import argparse
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..formats.cube import CubeFile
from ..formats.cube_writer import CubeWriter
from ..radar import BistaticRadar, Cube, Radar, bistatic, playback, spectrogram
from ..radar.report import Report
from ..reports import radar_picture, results, summary
from ..studies.progress import progress_bar
from . import bistatic_options, cube_options, options, radar_options

_COLUMNS, _DRAWN_INTERVALS = 600, 256

Lines = list[tuple[str, str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a cube file, an array, or what --record DIR wrote"
    )
    options.add_output(parser)
    radar_options.add_arguments(parser)
    parser.add_argument(
        "--track", type=int, metavar="ID", help="draw this track's spectrogram, not that of all"
    )
    bistatic_options.add_arguments(parser)
    cube_options.add_arguments(parser)


def _load(args: argparse.Namespace) -> CubeFile:
    file = cube_options.load(args, args.file)
    if args.save_cube:
        writer = CubeWriter(args.save_cube)
        writer.append(file.cube)
        writer.close()
    return file._replace(cube=file.cube.replace(time_s=file.cube.time_s - file.cube.time_s[0]))


def _play(cube: Cube, process: Callable[[Cube], Any]) -> list[Any]:
    reports = []
    with progress_bar(len(cube), "snapshot", keep=False) as bar:
        for interval in playback.intervals(cube):
            try:
                reports.append(process(interval))
            except ValueError:
                raise
            except Exception as error:  # most likely the user's own detector or tracker
                cause = f"{type(error).__name__}: {error}"
                raise ValueError(f"the radar's stages raised {cause}") from error
            bar.update(min(len(interval), bar.total - bar.n))
    return reports


def _on_cube(args: argparse.Namespace) -> tuple[Radar, list[Report], Cube | None]:
    radar, cube = Radar(**radar_options.settings(args)), _load(args).cube
    return radar, _play(cube, radar.process_cube), cube


def _on_recording(args: argparse.Namespace) -> tuple[Radar, list[Report], Cube | None]:
    from ..radios.recording import Replay  # a cube needs no flowgraph

    replay = Replay(args.file, radar=radar_options.settings(args) | {"history": 10**9})
    if replay.radar is None:
        raise ValueError(f"{args.file} holds no recording of a base station's echo")
    cubes = deque[Cube](maxlen=_DRAWN_INTERVALS)
    replay.radar.listen(cubes.append)
    with radar_options.saving(args, replay.radar):
        replay.run()
    return replay.radar.radar, replay.radar.history, Cube.join(cubes) if cubes else None


def _spectrogram(args: argparse.Namespace, cube: Cube | None, reports: list[Any]) -> Any:
    return spectrogram(cube, reports, args.track, most_columns=_COLUMNS) if cube else None


def _monostatic(args: argparse.Namespace, picture: Path) -> tuple[dict[str, Any], Lines]:
    radar, reports, cube = (_on_recording if args.file.is_dir() else _on_cube)(args)
    result = results.last_tracks(reports) | {"reports": [each.to_dict() for each in reports]}
    doppler = _spectrogram(args, cube, reports)
    radar_picture.save(picture, args.file.name, radar.searched_maps(), doppler, result)
    return result, summary.target_lines(result)


def _bistatic(args: argparse.Namespace, picture: Path) -> tuple[dict[str, Any], Lines]:
    if args.file.is_dir() or (args.detector, args.tracker) != ("default", "default"):
        raise ValueError("--bistatic takes a file of channels, and no --detector or --tracker")
    file = _load(args)
    cube, knows_carrier = file.cube, not file.is_log or args.carrier_hz is not None
    if file.is_log:  # its antennas give no angle
        cube = cube.replace(H=cube.H.reshape(*cube.H.shape[:2], -1, 1))
    bistatic.check_rate(cube)
    radar = BistaticRadar(bistatic_options.place(args.user_at), knows_carrier=knows_carrier)
    reports = _play(cube, radar.process)
    result = results.bistatic_report(reports)
    doppler = _spectrogram(args, bistatic.align(cube), reports)
    radar_picture.save(picture, args.file.name, None, doppler, result)
    share = sum(bool(each.tracks) for each in reports) / len(reports)
    return result, [*summary.bistatic_lines(result), ("motion", f"in {share:.0%} of the reports")]


def run(args: argparse.Namespace) -> int:
    args.out.mkdir(parents=True, exist_ok=True)
    picture = args.out / "radar.png"
    result, lines = (_bistatic if args.bistatic else _monostatic)(args, picture)
    text = summary.table(args.file.name, [*lines, ("picture", str(picture))])
    options.report(args, result | {"picture": picture}, text)
    return 0
