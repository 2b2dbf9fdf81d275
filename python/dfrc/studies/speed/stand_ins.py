"""What stands in for the radio and the user while the base station's blocks are timed."""

import time
from typing import Any

import numpy as np
from gnuradio import gr

from ...bindings import bench as native
from ...blocks.support.message_block import MessageBlock
from ...blocks.support.streams import connect_ports, reserve_outputs
from ...channel import Fading
from ...formats import feedback
from ...phy.waveform import Waveform

_FEEDBACK_INTERVAL = 8
_DOPPLER_HZ = 25  # a walker's, so that every report needs a new design
_ECHO_BUFFER = 1 << 17


class StandInUser(MessageBlock):
    """Acknowledges all that ``framer`` has sent, whenever the radio has ``heard`` a frame.

    With ``packed`` it sends feedback packets, of a channel that turns from one draw into
    another. Without, it sends the framer bare reports.

    Attributes:
        sent_s: when the feedback on each frame left.
        cpu_s: what this block's thread has taken, which is no work of the base station's.
    """

    def __init__(self, waveform: Waveform, framer: Any, packed: bool) -> None:
        super().__init__("stand_in_user", {"heard": self._answer}, ("feedback",))
        rng = np.random.default_rng(0)
        self.waveform, self._framer, self._packed = waveform, framer, packed
        self._channels = [Fading().draw(waveform, rng) for _ in range(2)]
        self.sent_s: dict[int, float] = {}
        self.cpu_s = 0.0

    def _answer(self, heard: dict[str, Any]) -> None:
        frame, sent = heard["frame"], self._framer.stats()
        report = {
            "user": 0,
            "session": self._framer.session,
            "receiver_id": 1,
            "frame": frame,
            "delivered": sent["bytes_sent"],
            "held": np.zeros(0, np.int64),
        }
        if self._packed:
            first, second = self._channels
            turn = 2 * np.pi * _DOPPLER_HZ * frame * self.waveform.frame_s
            report |= {
                "channel": np.cos(turn) * first + np.sin(turn) * second,
                "noise_var": 0.01,
                "blocks_ok": sent["blocks_sent"],
                "blocks_bad": 0,
            }
            report = {"data": feedback.pack(self.waveform, report, frame)}
        self.sent_s[frame] = time.monotonic()
        self.publish("feedback", report)
        self.cpu_s = time.thread_time()


def attach_radio(
    top: gr.top_block, sender: Any, user: StandInUser, *, echo: bool, paced: bool = False
) -> Any:
    """Return a radio that takes ``sender``'s antennas, and with ``echo`` feeds its radar."""
    w = user.waveform
    radio = native.stand_in_radio(
        w.n_tx, echo * w.n_radar_rx, w.frame_len, paced * w.frame_s, _FEEDBACK_INTERVAL
    )
    connect_ports(top, sender, radio, w.n_tx)
    if echo:
        reserve_outputs(radio, max(_ECHO_BUFFER, 4 * w.frame_len))
        connect_ports(top, radio, sender, w.n_radar_rx)
    top.msg_connect(radio, "heard", user, "heard")
    return radio
