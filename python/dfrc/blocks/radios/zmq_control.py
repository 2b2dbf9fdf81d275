"""A request-and-reply port, in JSON, to steer the design and read the monitor."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import zmq

from ... import checks
from ...design.options import OPTIONS, DesignSettings
from ...formats.keys import Folder
from ...formats.plain import plain
from ...phy.waveform import Waveform
from ..support.messages import is_tick
from .zmq_sockets import DEFAULT_PORT, LOOPBACK, Port, SocketServer

VERSION = 1
_DESIGN_FIELDS = (*OPTIONS, "user", "frame", "rate", "beam_gain", "crb_loss_db", "streams")
_REQUESTS_PER_S = 200


class zmq_control(SocketServer):
    """Puts requests out on ``control``, and answers with the last ``monitor`` and ``design``.

    Args:
        bind, port, keys, insecure: as for :class:`zmq_feedback_source`.

    Attributes:
        status: a function whose result is also in each answer, under ``stats``.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        bind: str = LOOPBACK,
        port: int = DEFAULT_PORT,
        keys: Folder | None = None,
        insecure: bool = False,
    ) -> None:
        self.status: Callable[[], dict[str, Any]] = self.stats
        self._waveform = waveform
        self._latest: dict[str, Any] = {"monitor": None, "design": None}
        super().__init__(
            "zmq_control",
            {name: partial(self._keep, name) for name in self._latest},
            ("control",),
            kind=zmq.REP,
            max_bytes=2**16,
            bind=bind,
            port=port,
            offset=Port.CONTROL,
            keys=keys,
            insecure=insecure,
        )
        self.counts.update(requests=0)

    def _keep(self, port: str, fields: dict[str, Any]) -> None:
        if is_tick(fields):
            return
        if port == "design":
            fields = {name: fields[name] for name in _DESIGN_FIELDS if name in fields}
        self._latest[port] = fields

    def serve(self, socket: Any) -> float:
        request = socket.recv_multipart()[0]
        self.counts["requests"] += 1
        try:
            if changes := self._changes(json.loads(request)):
                self.publish("control", changes)
            answer = {"ok": True, **self._latest, "stats": self.status()}
        except Exception as error:  # whatever it is, the peer is owed an answer
            self.reject("request", error)
            answer = {"ok": False, "error": str(error)}
        socket.send_json({"version": VERSION} | plain(answer))
        return 1 / _REQUESTS_PER_S

    def _changes(self, request: Any) -> dict[str, Any]:
        if not isinstance(request, dict):
            raise ValueError('a request must be a JSON object, such as {} or {"rho": 0.8}')
        checks.integer("version", request.pop("version", VERSION), 1, VERSION)
        DesignSettings().replace_remotely(**request).checked(self._waveform)
        return request
