"""``dfrc ue``: a user as a process of its own."""

import argparse
import math
import time
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..blocks.link.user import user
from ..blocks.radios.zmq_feedback import zmq_feedback_sink
from ..blocks.support.file_transfer import file_receiver
from ..blocks.support.symbol_probe import SymbolProbe
from ..radios import usrp
from ..radios.recording import record_user, save_csi
from ..reports import results
from ..reports.summary import file_line
from . import csi_options, options, process, radio_options, tun_options
from .status import UserStatus

_LINGER_S = 2.0  # so that the base station hears the last acknowledgement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--receive", type=Path, metavar="FILE", help="receive a file, and stop")
    parser.add_argument("--index", type=int, default=0, metavar="N", help="which user this is")
    options.add_recording(parser)
    csi_options.add_saving(parser)
    process.add_arguments(parser, "bs", "air")
    process.add_protection(parser)
    tun_options.add_arguments(parser)
    device = radio_options.add_radio(parser, radio_options.USER_RADIOS)
    device.add_argument(
        "--own-profile", choices=usrp.PROFILES, default="b210", help="this USRP (default b210)"
    )
    device.add_argument("--antenna", default="", metavar="NAME", help="a SoapySDR receiver's input")


def run(args: argparse.Namespace) -> int:
    waveform = process.waveform(args)
    tun = tun_options.port(args, waveform, "receive", "send_up")
    block = user(waveform, index=args.index, symbol_interval=8 * args.supervised)
    receiver = file_receiver(args.receive) if args.receive else None
    feedback = zmq_feedback_sink(host=args.bs, **process.protection(args))
    probe = SymbolProbe()

    top = gr.top_block()
    radio = radio_options.user_radio(args, waveform)
    antennas = radio.attach_user(top, block, args.index)
    top.msg_connect(block, "feedback", feedback, "packet")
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
    leave_at = math.inf

    def done() -> bool:
        nonlocal leave_at
        if receiver and receiver.complete and not args.supervised:
            leave_at = min(leave_at, time.monotonic() + _LINGER_S)
        return time.monotonic() > leave_at

    status = UserStatus(block, radio, tun)
    fault = process.run_until(top, args, done, status.recent, radio)

    stats = block.stats() | {"radio": radio.stats(), "feedback_socket": feedback.stats()}
    stats |= {"tun": tun.stats()} if tun else {}
    result: dict[str, Any] = results.user_report(block) | {"stats": stats}
    result["files"] = [process.file_result(receiver)] if receiver else []
    result["csi_files"] = csi_files
    if args.supervised:
        result["picture"] = results.user_picture(probe)
    options.report(args, result, "\n".join([status.whole_run(), *map(file_line, result["files"])]))
    return 0 if all(file["complete"] for file in result["files"]) and not fault else 1
