"""``dfrc bs``: the base station as a process of its own."""

import argparse
import logging
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import checks
from ..blocks.link.base_station import base_station
from ..blocks.radios.zmq_control import zmq_control
from ..blocks.radios.zmq_feedback import zmq_feedback_source
from ..blocks.radios.zmq_samples import ECHO_TIMEOUT_S
from ..blocks.support.file_transfer import file_receiver, file_sender
from ..blocks.support.traffic import traffic_source
from ..phy.waveform import Waveform
from ..radios.recording import record_base_station
from ..radios.simulated import PATIENCE_FRAMES
from ..reports import results
from ..reports.summary import file_line
from ..studies.speed import rates
from . import design_options, options, process, radar_options, radio_options, tun_options
from .status import StationStatus

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--send",
        type=Path,
        action="append",
        metavar="FILE",
        help="send a file, one for each user, and stop; without it, random data without end",
    )
    parser.add_argument(
        "--receive-up",
        type=Path,
        action="append",
        metavar="FILE",
        help="receive a file from each user, and stop",
    )
    parser.add_argument("--frames", type=int, metavar="N", help="stop after this many frames")
    parser.add_argument("--log", type=Path, metavar="FILE", help="the radar's log, .csv or .jsonl")
    options.add_recording(parser)
    process.add_arguments(parser, "air")
    process.add_timeout(parser, "an echo", ECHO_TIMEOUT_S)
    process.add_protection(parser)
    tun_options.add_arguments(parser, routes=True)
    device = radio_options.add_radio(parser, radio_options.STATION_RADIOS)
    radio_options.add_transmitter(device, stored=True)
    design_options.add_design(parser)
    radar_options.add_arguments(parser)
    options.add_link(parser)


def _sources(args: argparse.Namespace, waveform: Waveform) -> list[Any]:
    if not args.send:
        return [traffic_source(user=index) for index in range(waveform.n_users)]
    if len(args.send) != waveform.n_users:
        raise ValueError(f"give --send once for each of the {waveform.n_users} user(s)")
    return [file_sender(path, user=index) for index, path in enumerate(args.send)]


def _receivers(args: argparse.Namespace, waveform: Waveform) -> list[file_receiver]:
    paths = args.receive_up or ()
    if len(paths) not in (0, waveform.n_users):
        raise ValueError(f"give --receive-up once for each of the {waveform.n_users} user(s)")
    return [file_receiver(path, user=index) for index, path in enumerate(paths)]


def run(args: argparse.Namespace) -> int:
    waveform = process.waveform(args)
    if text := rates.warning(waveform):
        _log.warning("%s", text)
    tun = tun_options.port(args, waveform, "send", "receive_up")
    sources = [] if tun else _sources(args, waveform)
    receivers = _receivers(args, waveform)
    radio = radio_options.base_radio(
        args,
        waveform,
        reflector=args.reflector,
        cable_ns=args.cable_ns,
        calibration=args.calibration,
    )
    radar = radio.radar_settings
    station = base_station(
        waveform,
        **design_options.design_settings(args),
        **options.link_settings(args),
        n_frames=0 if args.frames is None else checks.integer("--frames", args.frames, 1),
        stop_when_done=bool(args.send),
        stop_when_received=bool(receivers),
        patience=PATIENCE_FRAMES if (args.send or receivers) and args.supervised else 0,
        radar=radar | radar_options.settings(args) | {"log": args.log},
    )
    feedback = None
    if not waveform.uplink_symbols:
        feedback = zmq_feedback_source(waveform, bind=args.bind, **process.protection(args))
    control = zmq_control(waveform, bind=args.bind, **process.protection(args))

    top = gr.top_block()
    echo = radio.attach_station(top, station)
    if feedback:
        top.msg_connect(feedback, "packet", station, "feedback")
    for receiver in receivers:
        top.msg_connect(station, "pdu_up", receiver, "pdu")
    top.msg_connect(control, "control", station, "control")
    for port in ("monitor", "design"):
        top.msg_connect(station, port, control, port)
    for source in sources:
        top.msg_connect(station, "credit", source, "credit")
        top.msg_connect(source, "pdu", station, "pdu")
    if tun:
        tun.attach_station(top, station)
    if args.record:
        top.recorders = record_base_station(
            top, args.record, station, echo, radar, args.record_version
        )

    def counters() -> dict[str, Any]:
        sockets: dict[str, Any] = {
            "radio": radio,
            "feedback_socket": feedback,
            "control_socket": control,
            "tun": tun,
        }
        counts = {name: block.stats() for name, block in sockets.items() if block}
        return station.stats() | counts | {"session": station.framer.session}

    control.status = counters
    status = StationStatus(station, radio, tun)
    with radar_options.saving(args, station.radar):
        fault = process.run_until(
            top, args, lambda: radio.stats()["finished"], status.recent, radio
        )

    result = results.station_report(station) | {"stats": counters()}
    if args.supervised:
        result["picture"] = results.station_picture(station)
    summary = status.whole_run()
    if args.send:
        handed_on = all(source.finished for source in sources)
        result["complete"] = handed_on and not result["stats"]["bytes_queued"]
        summary += "; all delivered" if result["complete"] else "; NOT all delivered"
    if receivers:
        result["files"] = files = [process.file_result(receiver) for receiver in receivers]
        summary = "\n".join([summary, *map(file_line, files)])
    options.report(args, result, summary)
    is_complete = result.get("complete", True) and all(each.complete for each in receivers)
    return 0 if is_complete and not fault else 1
