"""``dfrc air``: the simulated scene as a process between ``bs`` and ``ue``."""

import argparse

from gnuradio import gr

from ..blocks.radios.duplex_scene import duplex_scene
from ..blocks.radios.scene import scene
from ..blocks.radios.zmq_samples import USER_TIMEOUT_S, zmq_air
from ..blocks.support.streams import connect_ports
from ..channel import Target
from . import options, process, scene_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_snr(parser)
    options.add_seed(parser)
    process.add_arguments(parser, "bs", "ue")
    process.add_timeout(parser, "a user", USER_TIMEOUT_S)
    scene_options.add_scene(parser)
    parser.add_argument(
        "--any-signal",
        action="store_true",
        help="be exact for input that is not OFDM on the frame's grid; --profile implies it",
    )


def run(args: argparse.Namespace) -> int:
    settings = scene_options.scene_settings(args, [Target(50, 10, 20, turn_s=3)])
    waveform = process.waveform(args, **scene_options.antennas(settings))
    kind = duplex_scene if waveform.uplink_symbols else scene
    world = kind(waveform, any_signal=args.any_signal or bool(args.profile), **settings)
    hosts = args.ue.split(",") if "," in args.ue else args.ue
    air = zmq_air(
        waveform, bind=args.bind, bs=args.bs, ue=hosts, port=args.port, timeout_s=args.timeout
    )
    top = gr.top_block()
    connect_ports(top, air, world, air.n_outputs)
    connect_ports(top, world, air, air.n_inputs)

    def status() -> str:
        counts = air.stats()
        heard = ", ".join(str(user["received"]) for user in counts["users"])
        return f"{counts['base_station']['received']} frames from bs; {heard} taken by ue"

    process.run_until(top, args, lambda: False, status)
    options.report(args, air.stats(), status())
    return 0
