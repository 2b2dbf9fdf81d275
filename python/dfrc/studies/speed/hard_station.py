"""The base station in a hard world: traced paths, a bench's front end, and the uplink."""

import time
from collections.abc import Iterator
from pathlib import Path

from ...radios.simulated import SimulatedLoop
from . import stock
from .measure import Options, Row, require
from .rig import WAVEFORM

# GNU Radio names each thread after its block.
_NOT_THE_STATION = "scene", "uplink_scene", "receiver"


def _station_seconds() -> float:
    """The CPU time of this process's live threads, less those of the scene and the user."""
    threads = Path("/proc/self/task").iterdir()
    own = (x for x in threads if not (x / "comm").read_text().startswith(_NOT_THE_STATION))
    return sum(int((each / "schedstat").read_text().split()[0]) for each in own) * 1e-9


def _run(paths: Path, n_frames: int) -> float:
    """Return the station's CPU seconds for one sample of the simulated loop."""
    w, scene = WAVEFORM.with_uplink(), {"paths": paths, "front_end": "bench"}
    # As on a radio. Lockstep's ticks, one a frame, would count as the station's work.
    station = {"track": True, "engine": "fused", "lockstep": False}
    loop = SimulatedLoop(w, base_station=station, scene=scene, user={"threads": 1})
    framer, start_s = loop.base_station.framer, _station_seconds()
    loop.start()
    try:
        deadline_s = time.monotonic() + 600
        while (frames := framer.stats()["frames_sent"]) < n_frames:
            require(time.monotonic() < deadline_s, "the loop stalled")
            time.sleep(0.1)
        seconds = _station_seconds() - start_s
    finally:
        loop.stop()
        loop.wait()
    require(loop.users[0].stats()["blocks_bad"] > 0, "the user lost no block")
    require(any(each.tracks for each in loop.base_station.radar.history), "no target was found")
    return float(seconds / (frames * w.frame_len))


def rows(options: Options) -> Iterator[Row]:
    """Yield its row of the table."""
    if paths := options.street:
        work, n_frames = "Whole base station, hard world", 192 if options.quick else 2048
        yield stock.beside_chain(work, lambda: _run(paths, n_frames), 0.9, options.quick)
