"""The virtual USRP's blocks, served on Unix sockets to soapy_module.cc in another process."""

import contextlib
import select
import socket
import struct
import threading

import numpy as np
import pmt
from gnuradio import dfrc, gr, uhd
from gnuradio.dfrc.blocks.support.messages import decode
from gnuradio.dfrc.blocks.support.streams import connect_ports

HEADER = struct.Struct("qqq")
PACKET_SAMPLES = 2000
TX, RX = 0, 1
# SoapySDR's flags and return codes.
END_BURST, HAS_TIME, OVERFLOW = 2, 4, -4
EVENTS = {"burst_ack": (0, END_BURST), "time_error": (-6, 0), "underflow": (-7, 0)}
POLL_S = 0.02
DC_SPIKE = 0.08 + 0.06j  # −20 dBFS


class Port:
    """A socket for one host, which may come late and leave at any time."""

    def __init__(self, path):
        self.peer = None
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.bind(str(path))
        self._listener.listen()

    def connected(self, timeout_s=0):
        if not self.peer and select.select([self._listener], [], [], timeout_s)[0]:
            self.peer = self._listener.accept()[0]
        return self.peer

    def get(self):
        if self.connected(POLL_S) and select.select([self.peer], [], [], POLL_S)[0]:
            with contextlib.suppress(OSError):
                if packet := self.peer.recv(1 << 17):
                    return packet
            threading.Event().wait(POLL_S)  # the host has left
        return None

    def put(self, packet):
        """Whether the packet is dealt with. With no host there, it is lost."""
        if self.connected() and not select.select([], [self.peer], [], POLL_S)[1]:
            return False
        with contextlib.suppress(OSError, AttributeError):
            self.peer.send(packet)
        return True


class FromHost(gr.sync_block):
    """Turns packets into the tags of a burst, and the device's events into packets."""

    def __init__(self, port, n):
        super().__init__("from host", None, [np.complex64] * n)
        self.set_output_multiple(PACKET_SAMPLES)
        self.set_blkd_input_timer_value(1)
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self.tell)
        self._port, self._open = port, False

    def tell(self, message):
        event = pmt.cdr(message)
        codes, time = (
            pmt.dict_ref(event, pmt.intern(key), pmt.PMT_NIL) for key in ("event_code", "time_spec")
        )
        code, flags = EVENTS[pmt.symbol_to_string(pmt.car(codes))]
        self._port.put(HEADER.pack(code, flags | HAS_TIME, round(sum(decode(time)) * 1e9)))

    def work(self, inputs, outputs):
        if not (packet := self._port.get()):
            return 0
        _, flags, time_ns = HEADER.unpack_from(packet)
        samples = np.frombuffer(packet, np.complex64, offset=HEADER.size).reshape(len(outputs), -1)
        for row, output in zip(samples, outputs, strict=True):
            output[: row.size] = row
        first, count = self.nitems_written(0), samples.shape[1]
        if not self._open:
            self.add_item_tag(0, first, pmt.intern("tx_sob"), pmt.PMT_T)
            if flags & HAS_TIME:
                seconds, rest = divmod(time_ns, 10**9)
                time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest / 1e9))
                self.add_item_tag(0, first, pmt.intern("tx_time"), time)
        self._open = not flags & END_BURST
        if not self._open:
            self.add_item_tag(0, first + count - 1, pmt.intern("tx_eob"), pmt.PMT_T)
        return count


class ToHost(gr.sync_block):
    """Sends timed packets, and an overflow where the time jumps.

    A ``cheap`` receiver has a DC spike, whatever its gain, and 8 bits.
    """

    def __init__(self, port, n, rate, cheap):
        super().__init__("to host", [np.complex64] * n, None)
        self._port, self._rate, self._cheap = port, rate, cheap
        self._stamp, self.time_s = None, 0

    def work(self, inputs, outputs):
        first, count = self.nitems_read(0), min(len(inputs[0]), PACKET_SAMPLES)
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_time")):
            if tag.offset > first:
                count = min(count, tag.offset - first)
            elif not self._stamp or self._stamp[0] != first:
                if self._stamp and not self._port.put(HEADER.pack(OVERFLOW, 0, 0)):
                    return 0
                self._stamp = first, sum(pmt.to_python(tag.value))
        self.time_s = self._stamp[1] + (first - self._stamp[0]) / self._rate
        rows = np.array([row[:count] for row in inputs])
        if self._cheap:
            steps = np.rint(128 * (rows + np.complex64(DC_SPIKE)).view(np.float32))
            rows = np.clip(steps, -128, 127) / np.float32(128)
        samples = rows.tobytes()
        return count * self._port.put(HEADER.pack(0, HAS_TIME, round(self.time_s * 1e9)) + samples)


class Device(gr.top_block):
    """A base station's USRP, or a user's, for one run of one host. ``args`` are UHD's for it."""

    def __init__(self, folder, waveform, user=None, cheap=False, **model):
        super().__init__()
        folder.mkdir()
        n = waveform.n_radar_rx if user is None else waveform.n_rx
        self.soapy_args = f"driver=dfrc,folder={folder},channels={n}"
        self.args = f"type=soapy,{self.soapy_args}"
        self.sink, self._waveform = None, waveform
        self._loss_db = 35 * cheap  # at half its gain, it hears less than a step of its converter
        if user is None or waveform.uplink_symbols:
            self.sink = dfrc.virtual_usrp_sink(waveform, length_tag="", user=user, **model)
            self._from_host = from_host = FromHost(Port(folder / "tx"), n)
            connect_ports(self, from_host, self.sink, n)
            self.msg_connect(self.sink, "async_msgs", from_host, "events")
        self.source = dfrc.virtual_usrp_source(waveform, user=user, **model)
        self._to_host = ToHost(Port(folder / "rx"), n, waveform.sample_rate, cheap)
        connect_ports(self, self.source, self._to_host, n)
        self._control, self._stopped = Port(folder / "control"), threading.Event()
        self.tuning = {side: {"RF": waveform.carrier_hz, "BB": 0.0} for side in (TX, RX)}

    def __enter__(self):
        self.start()
        self._server = threading.Thread(target=self._serve)
        self._server.start()
        return self

    def __exit__(self, *error):
        self._stopped.set()
        self._server.join()
        self.stop()
        self.wait()

    def _serve(self):
        while not self._stopped.is_set():
            if line := self._control.get():
                what, side, value = line.decode().split()
                self._control.put(struct.pack("d", self._answer(what, int(side), float(value))))

    def _answer(self, what, side, value):
        block = self.sink if side == TX else self.source
        if what == "gain":
            self.gain_db = value
            block.set_gain(value - self._loss_db)
        elif what in ("RF", "BB"):
            tuning = self.tuning[side]
            tuning[what] = value
            _tune(block, tuning["RF"], 0.0)
            tuning["RF"] = block.get_center_freq()
            _tune(block, tuning["RF"], tuning["BB"])
            return tuning[what]
        return self._waveform.sample_rate if what == "rate" else self._to_host.time_s * 1e9


def _tune(block, lo_hz, dsp_hz):
    request = uhd.tune_request(lo_hz)
    request.dsp_freq_policy, request.dsp_freq = uhd.tune_request.POLICY_MANUAL, dsp_hz
    block.set_center_freq(request)
