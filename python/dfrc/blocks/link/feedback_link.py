"""A simulated uplink for feedback packets."""

import heapq
from typing import Any

import numpy as np

from ... import checks
from ..support.message_block import MessageBlock
from .lockstep import checked_time


class feedback_link(MessageBlock):
    """Delays, reorders and loses one user's packets between ``in`` and ``out``.

    Delay is counted on the messages' ``time``, so outside lockstep the link only loses packets.

    Args:
        delay: frames by which every packet is late.
        loss: probability that a packet is lost.
        jitter: each packet is later still by 0 to ``jitter`` frames, drawn uniformly.
    """

    def __init__(
        self, *, delay: int = 0, loss: float = 0.0, jitter: int = 0, seed: int = 0
    ) -> None:
        self._delay = checks.integer("delay", delay, 0)
        self._loss = checks.number("loss", loss, 0, 1)
        self._jitter = checks.integer("jitter", jitter, 0, 2**31)
        self._rng = np.random.default_rng(checks.integer("seed", seed, 0))
        self._in_flight: list[tuple[int, int, dict[str, Any]]] = []
        self._time = 0
        super().__init__("feedback_link", {"in": self._carry}, ("out",))
        self.counts.update(packets=0, lost=0)

    def _carry(self, fields: dict[str, Any]) -> None:
        if "time" in fields:
            self._time = checked_time(fields, self._time, "data" in fields)
        if "data" in fields or "time" not in fields:
            self._launch(fields)
        if "time" not in fields:
            return
        now, sent = self._time + self._delay, None
        while self._in_flight and self._in_flight[0][0] <= now:
            sent, _, packet = heapq.heappop(self._in_flight)
            self.publish("out", packet | {"time": sent})
        if sent != now:
            self.publish("out", {"time": now, "user": fields.get("user", 0)})

    def _launch(self, packet: dict[str, Any]) -> None:
        self.counts["packets"] += 1
        if self._rng.random() < self._loss:
            self.counts["lost"] += 1
        elif "time" in packet:
            due = packet["time"] + self._delay + int(self._rng.integers(self._jitter + 1))
            heapq.heappush(self._in_flight, (due, self.counts["packets"], packet))
        else:
            self.publish("out", packet)
