"""How a USRP treats time: the rules of gr-uhd's sink and source, played on a sample clock."""

import time
from collections import Counter, deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..support.streams import keep_reservations, reserve_outputs
from .virtual_chains import Receiver, Transmitter

_TIME, _START, _END = "tx_time", "tx_sob", "tx_eob"
_PATIENCE_S = 0.5
_POLL_MS = 10
_IDLE_FRAMES = 4
_FAULT_FRAMES = 2.3
_PACKET_SAMPLES = 2000
_CROSSTALK_DB = -10.0  # over the scene's echo of 0 dB
_CROSSTALK_CHUNKS = 256


class Board:
    """What a device's sink and source share.

    Attributes:
        busy_until: the clock does not wait for the host before this time.
        stopped_at: the time at the last pause, which drops all that is on its way to the receiver.
    """

    def __init__(self, n_rx: int, n_tx: int) -> None:
        self.busy_until = self.stopped_at = 0
        self._sent: deque[tuple[int, np.ndarray]] = deque(maxlen=_CROSSTALK_CHUNKS)
        turns = np.random.default_rng(0).random((n_rx, n_tx))
        paths = 10 ** (_CROSSTALK_DB / 20) * np.exp(2j * np.pi * turns)
        self._paths = paths.astype(np.complex64)

    def radiate(self, samples: np.ndarray, start: int) -> None:
        self._sent.append((start, self._paths @ samples))

    def add_crosstalk(self, heard: np.ndarray, start: int) -> None:
        """Add what reaches the receivers inside the device, whatever the antennas do."""
        end = start + heard.shape[1]
        while self._sent and self._sent[0][0] < end:
            first, leaked = self._sent[0]
            low, high = max(first, start), min(first + leaked.shape[1], end)
            if low < high:
                heard[:, low - start : high - start] += leaked[:, low - first : high - first]
            if first + leaked.shape[1] > end:
                break
            self._sent.popleft()


class BurstPlayer(gr.basic_block):
    """Turns tagged bursts into what the antennas send, in which sample i is device time i.

    The clock follows the samples, not the wall, and runs on alone only when the host has sent
    nothing for a while. So a slow machine plays the same as a fast one.
    """

    def __init__(self, chains: Transmitter, board: Board, length_tag: str) -> None:
        waveform = chains.waveform
        ports = [np.complex64] * chains.gains.size
        super().__init__("virtual_usrp_sink", ports, ports)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_blkd_input_timer_value(_POLL_MS)
        reserve_outputs(self, 8 * waveform.frame_len)
        self.faults: deque[str] = deque()
        self.counts = Counter(
            bursts=0, underflows=0, late_bursts=0, dropped_samples=0, preempted=0, bad_tags=0
        )
        self._waveform, self._chains, self._board = waveform, chains, board
        self._length_tag = length_tag
        # No whole number of frames, so that a slip shows.
        self._fault_len = round(_FAULT_FRAMES * waveform.frame_len) | 1
        self._due: int | None = None  # gr-uhd's time_spec, which it advances as it sends

    def start(self) -> bool:
        keep_reservations(self)
        self._silence = _IDLE_FRAMES * self._waveform.frame_len
        self._last_work_s = time.monotonic()
        self._left = 0  # of a burst with a length tag
        self._open = self._playing = self._was_late = False
        self._tags_read_at = -1
        return True

    def stop(self) -> bool:
        self._board.stopped_at = self._chains.time
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        idle = time.monotonic() - self._last_work_s > _PATIENCE_S
        hurried = self._chains.time < self._board.busy_until
        return [0 if self._silence or idle or hurried else 1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._last_work_s = time.monotonic()
        count, room = min(map(len, inputs)), len(outputs[0])
        if not (count or self._silence):
            self._starve(_IDLE_FRAMES * self._waveform.frame_len)
        if not self._silence:
            count, ends = self._read_tags(min(count, room))
        now = self._chains.time
        if self._silence:
            sent = self._chains.pause(min(self._silence, room))
            self._silence -= sent.shape[1]
        elif self._length_tag and not self._left:
            self.counts["dropped_samples"] += count
            return self._take(count, False)
        elif not self._playing and self._due is not None and self._due < now:
            return self._drop_packet(count, ends)
        else:
            self._playing = True
            sent = self._chains.send(np.array([samples[:count] for samples in inputs]))
            self._take(count, ends)
        self._board.radiate(sent, now)
        for samples, output in zip(sent, outputs, strict=True):
            output[: samples.size] = samples
        return sent.shape[1]

    def _read_tags(self, count: int) -> tuple[int, bool]:
        """Act on the first sample's tags; return how far to go and if the burst ends there."""
        first = self.nitems_read(0)
        here: dict[str, Any] = {}
        last = None
        for tag in self.get_tags_in_window(0, 0, count):  # as in gr-uhd, of input 0 only
            key, place = pmt.symbol_to_string(tag.key), tag.offset - first
            if key in (_TIME, self._length_tag or _START):
                if place:
                    count = min(count, place)
                else:
                    here[key] = tag.value
            elif key == _END and not self._length_tag:
                last = place if last is None else min(last, place)
        if here and self._tags_read_at != first:
            self._tags_read_at = first
            self._begin(here)
        elif self._playing and self.faults and self.faults[0] != "late start":
            self._strike()
        if not (self._playing or self._silence or self._due is None):
            self._silence = max(0, self._due - self._chains.time)
        if self._left:
            last = self._left - 1
        if self.faults:  # leave a rest of the burst for an underflow to strike
            count = min(count, self._waveform.frame_len // 2)
        return (count, False) if last is None or last >= count else (last + 1, True)

    def _begin(self, tags: dict[str, Any]) -> None:
        stamp, length = tags.get(_TIME), tags.get(self._length_tag)
        if not (stamp is None or _is_time(stamp)) or not (length is None or pmt.is_integer(length)):
            self.counts["bad_tags"] += 1  # gr-uhd throws here
            return
        if length is not None:
            self.counts["preempted"] += self._left > 0
            self._left = pmt.to_long(length)
        if self._open:
            return  # the FPGA counts from a burst's first time, and reads no other before its end
        if _START in tags:
            self._due = None  # with a length tag the last time stays, so all bursts need one
        if stamp is not None:
            seconds, fraction = pmt.to_python(stamp)
            self._due = round((seconds + fraction) * self._waveform.sample_rate)
        self._open, self._was_late = True, False
        if self.faults and self.faults[0] in ("late", "late start"):
            self.faults.popleft()
            self._silence = max(0, (self._due or 0) - self._chains.time) + self._fault_len

    def _strike(self) -> None:
        """Inject a fault into a running burst. A stream must break off before it can start late."""
        if self.faults[0] == "underflow":
            self.faults.popleft()
        elif 0 < self._left <= self._waveform.frame_len:
            return
        else:
            self.faults[0] = "late start"
        self._starve(self._fault_len)

    def _starve(self, samples: int) -> None:
        """Let time pass with nothing to send."""
        self._silence = samples
        if self._playing:
            self._playing = False
            self.counts["underflows"] += 1
            self._report("underflow")

    def _drop_packet(self, count: int, ends: bool) -> int:
        """Each packet has its time, so a burst goes on from the first one that is not late."""
        self.counts["late_bursts"] += not self._was_late
        self._was_late = True
        self._report("time_error")
        return self._take(min(count, _PACKET_SAMPLES), ends and count <= _PACKET_SAMPLES)

    def _take(self, count: int, ends: bool) -> int:
        self.consume_each(count)
        self._left = max(self._left - count, 0)
        if self._due is not None:
            self._due += count
        if ends:
            if self._playing:
                self.counts["bursts"] += 1
                self._report("burst_ack")
            self._chains.end_burst()
            self._open = self._playing = False
        return 0

    def _report(self, code: str) -> None:
        seconds, fraction = divmod(self._chains.time / self._waveform.sample_rate, 1)
        event = pmt.make_dict()
        for key, value in {
            "event_code": pmt.list1(pmt.intern(code)),
            "time_spec": pmt.cons(pmt.from_long(int(seconds)), pmt.from_double(fraction)),
            "channel": pmt.from_uint64(0),
        }.items():
            event = pmt.dict_add(event, pmt.intern(key), value)
        message = pmt.cons(pmt.intern("uhd_async_msg"), event)
        self.message_port_pub(pmt.intern("async_msgs"), message)


def _is_time(value: Any) -> bool:
    if not pmt.is_tuple(value) or pmt.length(value) < 2:
        return False
    seconds, fraction = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
    whole = pmt.is_uint64(seconds) or (pmt.is_integer(seconds) and pmt.to_long(seconds) >= 0)
    return bool(whole and (pmt.is_real(fraction) or pmt.is_integer(fraction)))


class Timestamper(gr.basic_block):
    """Receives, and tags every channel at the start and after an overflow, which loses samples."""

    def __init__(self, chains: Receiver, board: Board | None) -> None:
        ports = [np.complex64] * chains.gains.size
        super().__init__("virtual_usrp_source", ports, ports)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        reserve_outputs(self, 8 * chains.waveform.frame_len)
        self.faults: deque[str] = deque()
        self.counts = Counter(overflows=0)
        self._waveform, self._chains, self._board = chains.waveform, chains, board
        self._time, self._tag_asked = 0, False
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.take_command)

    def take_command(self, message: Any) -> None:
        self._tag_asked |= pmt.is_dict(message) and pmt.dict_has_key(message, pmt.intern("tag"))

    def start(self) -> bool:
        keep_reservations(self)
        self._to_lose, self._tag_now = 0, True
        if self._board:
            self._time = self._board.stopped_at
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.faults and not self._tag_now:
            self._overflow()
        count = min(*map(len, inputs), self._to_lose or len(outputs[0]))
        start, heard = self._time, np.array([samples[:count] for samples in inputs])
        self.consume_each(count)
        self._time += count
        if self._board:
            self._board.add_crosstalk(heard, start)
        if self._to_lose:
            self._to_lose -= count
            return 0
        if self._tag_now:
            self._chains.restart()
        if self._tag_now or self._tag_asked:
            self._tag_now = self._tag_asked = False
            self._tag(start + self._chains.offset)
        for samples, output in zip(self._chains.receive(heard, start), outputs, strict=True):
            output[:count] = samples
        return count

    def _overflow(self) -> None:
        self.faults.popleft()
        self.counts["overflows"] += 1
        self._to_lose = round(self._chains.model.overflow_s * self._waveform.sample_rate) | 1
        self._tag_now = True
        if self._board:
            self._board.busy_until = self._time + self._to_lose + 2 * self._waveform.frame_len

    def _tag(self, samples: float) -> None:
        seconds, fraction = divmod(samples / self._waveform.sample_rate, 1)
        tags = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction)),
            "rx_rate": pmt.from_double(self._waveform.sample_rate),
            "rx_freq": pmt.from_double(self._chains.lo_hz + self._chains.dsp_hz),
        }
        for channel in range(self._chains.gains.size):
            for key, value in tags.items():
                self.add_item_tag(channel, self.nitems_written(0), pmt.intern(key), value)
