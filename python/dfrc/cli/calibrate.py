"""``dfrc calibrate``: measure the chains and the loop delay, and store them."""

import argparse
import os
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..blocks.radios.usrp_frontend import usrp_frontend
from ..blocks.support.streams import complex_ports, connect_ports
from ..calibration import measure
from ..formats.calibration import Calibration
from ..phy.waveform import Waveform
from . import options, process, radio_options, status

_UNATTENDED_S = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--save",
        type=Path,
        default="calibration.json",
        metavar="FILE",
        help="default calibration.json",
    )
    parser.add_argument(
        "--background",
        action="store_true",
        help="also measure the room without the reflector, which may then stand a few metres away",
    )
    process.add_arguments(parser)
    group = radio_options.add_radio(parser, radio_options.USRPS)
    radio_options.add_transmitter(group, stored=False)


class _SilentStation(gr.hier_block2):
    """Sends nothing between the measurements, while somebody moves the reflector."""

    def __init__(self, waveform: Waveform) -> None:
        n_tx, n_rx = waveform.n_tx, waveform.n_radar_rx
        super().__init__("silence", complex_ports(n_rx), complex_ports(n_tx))
        connect_ports(self, blocks.null_source(gr.sizeof_gr_complex), self, n_tx)
        connect_ports(self, self, blocks.null_sink(gr.sizeof_gr_complex), n_rx)


def _ask(step: str) -> None:
    print(f"{step}, stand clear, and press Enter.", file=sys.stderr, flush=True)
    # Not input(), whose lock this thread would still hold when Ctrl-C ends the program.
    while (key := os.read(0, 1)) != b"\n":
        if not key:
            raise ValueError("standard input has ended, and each step waits for Enter")


def _guide(
    waveform: Waveform,
    frontend: usrp_frontend,
    reflectors: Sequence[measure.Reflector],
    background: bool,
) -> Calibration:
    """Lead a person through the measurements, which must all be of one run of the radio."""

    def after(step: str) -> Any:
        _ask(step)
        return frontend.still_echo()

    empty = [after("Take the reflector away")] if background else []
    echoes = [after("Put the reflector at {:g} m and {:g}°".format(*each)) for each in reflectors]
    empty += [after("Take the reflector away again")] if background else []
    sightings = []
    for reflector, echo in zip(reflectors, echoes, strict=True):
        try:
            sightings.append(measure.sight(waveform, reflector, echo, empty))
        except ValueError as error:
            raise ValueError(
                f"at {reflector.range_m:g} m and {reflector.angle_deg:g}°: {error}"
            ) from None
    return measure.from_reflector(waveform, sightings, frontend.device)


def _calibrate(args: argparse.Namespace) -> Calibration | None:
    """None if the streams stalled, which the radio has logged."""
    waveform = process.waveform(args)
    reflectors = [measure.Reflector.checked(each) for each in args.reflector or ()]
    if args.background and not reflectors:
        raise ValueError("--background goes with --reflector")
    measure.require_plan(waveform, reflectors, args.background)
    guided = args.background or len(reflectors) > 1
    references = {"reflector": reflectors[0]} if reflectors else {"cable_ns": args.cable_ns}
    radio: Any = radio_options.base_radio(args, waveform, **({} if guided else references))
    top = gr.top_block()
    radio.attach_station(top, _SilentStation(waveform))
    frontend = radio.frontend

    if not guided:
        args.seconds = _UNATTENDED_S if args.seconds is None else args.seconds
        if process.run_until(
            top,
            args,
            lambda: frontend.state != "measuring",
            lambda: status.of_radio(radio.stats()),
            radio,
        ):
            return None
        if frontend.calibration is None:
            raise ValueError(frontend.failure)
        return frontend.calibration

    result: Future[Calibration] = Future()

    def guide() -> None:
        try:
            result.set_result(_guide(waveform, frontend, reflectors, args.background))
        except Exception as error:  # the main thread raises it
            result.set_exception(error)

    threading.Thread(target=guide, daemon=True).start()
    if process.run_until(top, args, result.done, None, radio):
        return None
    if not result.done():
        raise ValueError("stopped before the last measurement; nothing was stored")
    return result.result()


def run(args: argparse.Namespace) -> int:
    if not args.save.resolve().parent.is_dir():
        raise ValueError(f"--save {args.save}: there is no such folder")
    if (calibration := _calibrate(args)) is None:
        return 1
    calibration.save(args.save)
    result = calibration.summary()
    lines = [f"{args.save}: {result['device']}, loop delay {result['delay_samples']:.2f} samples"]
    for side in ("tx", "rx"):
        chains = zip(result[f"{side}_gain_db"], result[f"{side}_phase_deg"], strict=True)
        lines += [f"  {side}{i} {db:+6.2f} dB {deg:+7.1f}°" for i, (db, deg) in enumerate(chains)]
    options.report(args, result, "\n".join(lines))
    return 0
