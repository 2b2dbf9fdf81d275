"""The base of the blocks that send PDUs as fast as the framer's credit allows."""

from typing import Any

from ... import checks
from .message_block import MessageBlock


class CreditSource(MessageBlock):
    """Sends on ``pdu`` what :meth:`next_pdu` makes, within the limit that arrives on ``credit``."""

    def __init__(self, name: str, user: int) -> None:
        self._user = checks.integer("user", user, 0, 15)
        self._limit = 0
        self._ready: dict[str, Any] | None = None
        super().__init__(name, {"credit": self._on_credit}, ("pdu",))
        self.counts.update(pdus=0, bytes=0, restarts=0)

    def next_pdu(self) -> dict[str, Any] | None:
        """The next PDU's ``data`` and metadata, or None if there is no more."""
        raise NotImplementedError

    def start_over(self) -> None:
        """Called when the user's receiver is a new one, which has none of what was sent."""

    def start(self) -> bool:
        self._send()
        return super().start()

    def _on_credit(self, credit: dict[str, Any]) -> None:
        if credit["user"] != self._user:
            return
        self._limit = int(credit["limit"])
        if credit["restarts"] != self.counts["restarts"]:
            self.counts["restarts"] = credit["restarts"]
            self._ready = None
            self.start_over()
        self._send()

    def _send(self) -> None:
        while pdu := self._ready or self.next_pdu():
            # The first needs no credit, so that the framer knows of this source before frame 0.
            if self.counts["pdus"] and self.counts["bytes"] + len(pdu["data"]) > self._limit:
                self._ready = pdu
                return
            self._ready = None
            self.counts["pdus"] += 1
            self.counts["bytes"] += len(pdu["data"])
            self.publish("pdu", pdu | {"user": self._user})
