"""Where the processes find each other, and who may send feedback and control."""

import ipaddress
import re
import threading
import weakref
from enum import IntEnum
from typing import Any

import zmq
from zmq.utils import z85

from ... import checks
from ...formats import keys as key_files
from ..support.message_block import Handler, MessageBlock

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 5800


class Port(IntEnum):
    """Offsets from the first port. Each further user has the next two."""

    FEEDBACK = 0
    CONTROL = 1
    TRANSMIT = 2
    ECHO = 3
    USER = 4
    USER_ACK = 5


def address(host: str, port: int, offset: Port, user: int = 0) -> str:
    """The ZMQ address of one socket of the link whose first port is ``port``."""
    if not isinstance(host, str) or not re.fullmatch(r"[\w.-]+|\*", host):
        raise ValueError(f"a host must be an IPv4 address or a name, with no port, got {host!r}")
    number = checks.integer("port", port, 1, 65535 - Port.USER_ACK - 2 * user) + offset + 2 * user
    return f"tcp://{LOOPBACK if host == 'localhost' else host}:{number}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def require_protection(host: str, keys: key_files.Folder | None, insecure: bool) -> None:
    """Refuse to carry feedback or control off this machine unprotected, unless told to."""
    if not (is_loopback(host) or keys or insecure):
        raise ValueError(
            f"feedback and control on {host} would be open to anyone: give keys (--keys DIR, "
            "made by `dfrc keys DIR`), or insecure=True (--insecure)"
        )


def connect(
    kind: int, host: str, port: int, offset: Port, keys: key_files.Folder | None, insecure: bool
) -> Any:
    """A client's socket to a :class:`SocketServer`. It queues nothing while unconnected."""
    endpoint = address(host, port, offset)
    require_protection(host, keys, insecure)
    options: dict[int, Any] = {zmq.LINGER: 0, zmq.IMMEDIATE: 1, zmq.SNDHWM: 16}
    options[zmq.RECONNECT_IVL] = 20  # ms; the default is hundreds of frames without feedback
    if keys:
        secret = key_files.secret_key(keys, "client")
        options[zmq.CURVE_SERVERKEY] = key_files.public_key(keys, "server")
        options |= {zmq.CURVE_SECRETKEY: secret, zmq.CURVE_PUBLICKEY: zmq.curve_public(secret)}
    socket: Any = zmq.Context.instance().socket(kind)
    for option, value in options.items():
        socket.set(option, value)
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise OSError(f"cannot connect to {endpoint}: {error}") from None
    return socket


def _close(context: Any, *sockets: Any) -> None:
    """Left to the garbage collector, a context can go first and wait for its sockets for ever."""
    for socket in sockets:
        socket.close()
    context.term()


class SocketServer(MessageBlock):
    """A block that binds one socket and, while the flowgraph runs, serves it in a thread.

    With ``keys``, only the holder of that folder's client key gets in; the others are counted as
    ``denied``. A peer that sends a message past ``max_bytes`` is disconnected.
    """

    def __init__(
        self,
        name: str,
        inputs: dict[str, Handler],
        outputs: tuple[str, ...],
        *,
        kind: int,
        max_bytes: int,
        bind: str,
        port: int,
        offset: Port,
        keys: key_files.Folder | None,
        insecure: bool,
    ) -> None:
        self._endpoint, self._kind = address(bind, port, offset), kind
        require_protection(bind, keys, insecure)
        self._options: dict[int, Any] = {zmq.MAXMSGSIZE: max_bytes, zmq.RCVHWM: 128}
        self._options |= {zmq.RCVTIMEO: 0, zmq.SNDTIMEO: 0}  # only the poll may wait
        if keys:
            self._options[zmq.CURVE_SECRETKEY] = key_files.secret_key(keys, "server")
            self._options[zmq.CURVE_SERVER] = 1
            self._client_key = z85.decode(key_files.public_key(keys, "client"))
        super().__init__(name, inputs, outputs)
        self.counts.update(denied=0)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._open()

    def serve(self, socket: Any) -> float:
        """Deal with what has arrived, and return the seconds to rest.

        The rest is the rate limit that keeps GNU Radio's unbounded message queues short.
        """
        raise NotImplementedError

    def start(self) -> bool:
        if not self._close.alive:
            self._open()
        self._stopping.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return super().start()

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        self._close()
        return super().stop()

    def _open(self) -> None:
        context = zmq.Context()  # its own, since a context has one authenticator
        context.linger = 0
        self._authenticator = context.socket(zmq.REP)
        self._authenticator.rcvtimeo = 0
        if zmq.CURVE_SERVER in self._options:
            self._authenticator.bind("inproc://zeromq.zap.01")
        self._socket = context.socket(self._kind)
        self._close = weakref.finalize(self, _close, context, self._socket, self._authenticator)
        self._close.atexit = False  # the thread may still be using them
        for option, value in self._options.items():
            self._socket.set(option, value)
        try:
            self._socket.bind(self._endpoint)
        except zmq.ZMQError as error:
            self._close()
            raise OSError(f"cannot listen on {self._endpoint}: {error.strerror}") from None

    def _run(self) -> None:
        poller = zmq.Poller()
        for socket in (self._authenticator, self._socket):
            poller.register(socket, zmq.POLLIN)
        while not self._stopping.is_set():
            ready = dict(poller.poll(100))
            try:
                if self._authenticator in ready:
                    self._authenticate()
                if self._socket in ready:
                    self._stopping.wait(self.serve(self._socket))
            except zmq.Again:  # ZMQ threw away what the poll had seen, as it does a bad envelope
                self.reject("message", ValueError("its ZMQ envelope is not this socket's"))

    def _authenticate(self) -> None:
        """Answer one request of the ZeroMQ Authentication Protocol (RFC 27/ZAP)."""
        version, request_id, *_, key = self._authenticator.recv_multipart()
        known = key == self._client_key
        self.counts["denied"] += not known
        status = b"200" if known else b"400"
        self._authenticator.send_multipart([version, request_id, status, b"", b"", b""])
