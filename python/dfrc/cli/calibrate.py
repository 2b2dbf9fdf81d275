"""``dfrc calibrate``: measure the chains and the loop delay, and store them."""

import argparse
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..blocks.link.base_station import base_station
from . import options, process, radio_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--save",
        type=Path,
        default="calibration.json",
        metavar="FILE",
        help="default calibration.json",
    )
    process.add_arguments(parser)
    group = radio_options.add_radio(parser, radio_options.USRPS)
    radio_options.add_transmitter(group, stored=False)
    parser.set_defaults(seconds=30.0)


def run(args: argparse.Namespace) -> int:
    top, station = gr.top_block(), base_station(process.waveform(args))
    device: Any = radio_options.base_radio(args, station.waveform)
    device.attach_station(top, station)
    radio = device.frontend
    process.run_until(
        top, args, lambda: radio.state != "measuring", lambda: process.faults(radio.stats())
    )
    if radio.calibration is None:
        raise ValueError(radio.failure)
    radio.calibration.save(args.save)
    result = radio.calibration.to_dict()
    lines = [f"{args.save}: {result['device']}, loop delay {result['delay_samples']:.2f} samples"]
    for side in ("tx", "rx"):
        chains = zip(result[f"{side}_gain_db"], result[f"{side}_phase_deg"], strict=True)
        lines += [f"  {side}{i} {db:+6.2f} dB {deg:+7.1f}°" for i, (db, deg) in enumerate(chains)]
    options.report(args, result, "\n".join(lines))
    return 0
