"""``dfrc ue``: a user as a process of its own."""

import argparse
import math
import time
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..blocks.link.user import user
from ..blocks.radios.zmq_feedback import zmq_feedback_sink
from ..blocks.support.file_transfer import file_receiver, file_sender
from ..blocks.support.symbol_probe import SymbolProbe
from ..radios import usrp
from ..radios.recording import record_user, save_csi
from ..reports import results
from ..reports.summary import bistatic_lines, file_line
from . import (
    bistatic_options,
    csi_options,
    options,
    process,
    radar_options,
    radio_options,
    tun_options,
)
from .status import UserStatus

_LINGER_S = 2.0  # so that the base station hears the last acknowledgement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--receive", type=Path, metavar="FILE", help="receive a file, and stop")
    parser.add_argument(
        "--send-up", type=Path, metavar="FILE", help="send a file to the base station, and stop"
    )
    parser.add_argument("--index", type=int, default=0, metavar="N", help="which user this is")
    options.add_recording(parser)
    csi_options.add_saving(parser)
    radar_options.add_saving(parser, "the channel of every frame")
    bistatic_options.add_arguments(parser)
    process.add_arguments(parser, "bs", "air")
    process.add_protection(parser)
    tun_options.add_arguments(parser)
    device = radio_options.add_radio(parser, radio_options.USER_RADIOS)
    device.add_argument(
        "--own-profile", choices=usrp.PROFILES, default="b210", help="this USRP (default b210)"
    )
    radio_options.add_sending(device)
    device.add_argument("--antenna", default="", metavar="NAME", help="a SoapySDR receiver's input")


def run(args: argparse.Namespace) -> int:
    waveform = process.waveform(args)
    tun = tun_options.port(args, waveform, "receive", "send_up")
    sender = file_sender(args.send_up, user=args.index) if args.send_up else None
    radio = radio_options.user_radio(args, waveform)
    block = user(
        waveform, index=args.index, symbol_interval=8 * args.supervised, lead_s=radio.uplink_lead_s
    )
    receiver = file_receiver(args.receive) if args.receive else None
    feedback = None
    if not waveform.uplink_symbols:
        feedback = zmq_feedback_sink(host=args.bs, **process.protection(args))
    probe = SymbolProbe()

    top = gr.top_block()
    antennas = radio.attach_user(top, block, args.index)
    if feedback:
        top.msg_connect(block, "feedback", feedback, "packet")
    if sender:
        top.msg_connect(block, "credit", sender, "credit")
        top.msg_connect(sender, "pdu", block, "pdu_up")
    top.msg_connect(block, "symbols", probe, "symbols")
    if receiver:
        top.msg_connect(block, "pdu", receiver, "pdu")
    if tun:
        tun.attach_user(top, block)
    if args.record:
        top.recorders = record_user(
            top, args.record, waveform, args.index, block, antennas, args.record_version
        )

    csi_files = save_csi(top, args.save_csi, waveform, [block])
    senses = args.bistatic or args.save_cube
    sensor = bistatic_options.attach(top, waveform, block, args.user_at) if senses else None
    leave_at = math.inf

    def has_sent() -> bool:
        if sender is None or not sender.finished:
            return False
        queue = block.stats()["uplink"]
        return bool(queue["pdus_accepted"] == sender.counts["pdus"] and not queue["bytes_queued"])

    def is_complete() -> bool:
        return (not sender or has_sent()) and (not receiver or receiver.complete)

    def done() -> bool:
        nonlocal leave_at
        if (receiver or sender) and is_complete() and not args.supervised:
            leave_at = min(leave_at, time.monotonic() + _LINGER_S)
        return time.monotonic() > leave_at

    status = UserStatus(block, radio, tun)
    with radar_options.saving(args, sensor):
        fault = process.run_until(top, args, done, status.recent, radio)

    parts: dict[str, Any] = {"radio": radio, "feedback_socket": feedback, "tun": tun}
    stats = block.stats() | {name: part.stats() for name, part in parts.items() if part}
    result: dict[str, Any] = results.user_report(block) | {"stats": stats}
    result["files"] = [process.file_result(receiver)] if receiver else []
    result["csi_files"] = csi_files
    if args.supervised:
        result["picture"] = results.user_picture(probe)
    lines = [status.whole_run(), *map(file_line, result["files"])]
    if sender:
        result["complete"] = has_sent()
        lines += [f"{args.send_up}: {'delivered' if has_sent() else 'NOT all delivered'}"]
    if sensor and args.bistatic:
        result |= results.bistatic_report(sensor.history)
        lines += [": ".join(line) for line in bistatic_lines(result)]
    options.report(args, result, "\n".join(lines))
    return 0 if is_complete() and not fault else 1
