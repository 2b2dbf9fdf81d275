"""Reports to feedback packets at the user, and back at the base station."""

import heapq
import itertools
from typing import Any

from ... import checks
from ...formats import feedback
from ...phy.waveform import Waveform
from ..support.message_block import Handler, MessageBlock
from .lockstep import checked_time

_REMEMBERED_RECEIVERS = 256
_END_OF_TIME = 2**62


def _is_later(count: int, other: int) -> bool:
    """Compare 32-bit counters that wrap (RFC 1982)."""
    return 0 < (count - other) % 2**32 < 2**31


class feedback_encoder(MessageBlock):
    """Turns each ``report`` into a numbered ``packet``, and passes ticks on.

    Args:
        bits: per real component of the channel, 2 to 16; 32 sends floats.
        group: one subcarrier in ``group`` is sent, and the decoder interpolates.
    """

    def __init__(self, waveform: Waveform, *, bits: int = 8, group: int = 1) -> None:
        self._bits, self._group = feedback.check_compression(waveform, bits, group)
        self._waveform = waveform
        super().__init__("feedback_encoder", {"report": self._encode}, ("packet",))
        self.counts.update(packets=0, bytes=0)

    def _encode(self, report: dict[str, Any]) -> None:
        out: dict[str, Any] = {name: report[name] for name in ("time", "user") if name in report}
        try:
            if "channel" in report or "time" not in report:
                sequence = self.counts["packets"]
                out["data"] = feedback.pack(
                    self._waveform, report, sequence, bits=self._bits, group=self._group
                )
                self.counts["packets"] += 1
                self.counts["bytes"] += len(out["data"])
        finally:  # a report that cannot be packed still moves the clock
            if "data" in out or "time" in out:
                self.publish("packet", out)


class _Receivers:
    """The receivers that have spoken for one user, and whether a packet of theirs is news."""

    def __init__(self) -> None:
        self._sequences: dict[int, int] = {}  # the current receiver comes last
        self._frame = 0

    def admit(self, receiver_id: int, sequence: int, frame: int) -> bool:
        if receiver_id in self._sequences:
            if not _is_later(sequence, self._sequences[receiver_id]):
                return False
            # Only a retired receiver that has heard a newer frame than its successor is alive.
            retired = receiver_id != next(reversed(self._sequences))
            if retired and not _is_later(frame, self._frame):
                return False
            del self._sequences[receiver_id]
        elif len(self._sequences) == _REMEMBERED_RECEIVERS:
            del self._sequences[next(iter(self._sequences))]
        self._sequences[receiver_id], self._frame = sequence, frame
        return True


class feedback_decoder(MessageBlock):
    """Turns each sound, new ``packet`` into a ``report``, and counts the rest by their fault.

    The port ``air`` takes an ``uplink_receiver``'s reports, which must pass the same checks.

    Args:
        session: accept only reports on this base station's frames. None accepts any.
        lockstep: merge the users' packets in order of ``time``, and put out ticks.
        delay: frames added to every ``time`` in lockstep.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        session: int | None = None,
        lockstep: bool = False,
        delay: int = 2,
    ) -> None:
        self._waveform = waveform
        self._session = None if session is None else checks.integer("session", session, 0, 65535)
        self._lockstep = lockstep
        self._delay = checks.integer("delay", delay, 0)
        self._receivers = [_Receivers() for _ in range(waveform.n_users)]
        self._clocks = [-1] * waveform.n_users
        self._promised = -1
        self._waiting: list[tuple[int, int, int, dict[str, Any]]] = []
        self._arrivals = itertools.count()
        inputs: dict[str, Handler] = {"packet": self._handle, "air": self._take_from_air}
        super().__init__("feedback_decoder", inputs, ("report",))
        self.counts.update(reports=0, oversized=0, malformed=0, foreign=0, replayed=0)

    def start(self) -> bool:
        started = super().start()
        if self._lockstep and self.is_cut_off:  # no packet will come, so none is waited for
            self.publish("report", {"time": _END_OF_TIME})
        return started

    def _handle(self, fields: dict[str, Any]) -> None:
        timed = self._lockstep and "time" in fields
        time = checked_time(fields, max(self._clocks), "data" in fields) if timed else 0
        try:
            if "data" in fields or "time" not in fields:
                report = self._decode(fields["data"].tobytes())
                if report and timed:
                    order = time, report["user"], next(self._arrivals)
                    heapq.heappush(self._waiting, (*order, report))
                elif report:
                    self.publish("report", report)
        finally:  # a bad packet still moves the clock
            if timed:
                self._advance(fields.get("user", 0), time)

    def _take_from_air(self, fields: dict[str, Any]) -> None:
        """All users' reports come in order here, and their ``time`` has the delay in it."""
        stamp = {"time": fields["time"]} if self._lockstep and "time" in fields else {}
        if "channel" in fields:
            number = next(self._arrivals)
            packet = feedback.pack(self._waveform, fields, number, bits=feedback.FLOAT_BITS)
            if report := self._decode(packet):
                self.publish("report", report | stamp)
        elif stamp:
            self.publish("report", stamp)

    def _decode(self, packet: bytes) -> dict[str, Any] | None:
        try:
            report, sequence = feedback.unpack(self._waveform, packet)
        except ValueError as error:
            self.counts[feedback.fault_of(error)] += 1
            raise
        # These two are part of life on a link that reorders or restarts, so they are not logged.
        if self._session not in (None, report["session"]):
            self.counts["foreign"] += 1
            return None
        receivers = self._receivers[report["user"]]
        if not receivers.admit(report["receiver_id"], sequence, report["frame"]):
            self.counts["replayed"] += 1
            return None
        self.counts["reports"] += 1
        if rounding_var := feedback.rounding_var(packet):
            report["rounding_var"] = rounding_var
        return report

    def _advance(self, user: int, time: int) -> None:
        user = checks.integer("user", user, 0, len(self._clocks) - 1)
        self._clocks[user] = max(self._clocks[user], time)
        now = min(self._clocks)
        # Another user may yet send a report stamped `now`, which would have to go first.
        due = now if len(self._clocks) == 1 else now - 1
        while self._waiting and self._waiting[0][0] <= due:
            self._promised, _, _, report = heapq.heappop(self._waiting)
            self.publish("report", report | {"time": self._promised + self._delay})
        if now > self._promised:
            self._promised = now
            self.publish("report", {"time": now + self._delay})
