"""How a USRP treats time: the rules of gr-uhd's sink and source, played on a sample clock."""

import time
from collections import Counter, deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...phy.waveform import Waveform
from ..support.streams import reserve_outputs

_TIME, _START, _END = "tx_time", "tx_sob", "tx_eob"
_PATIENCE_S = 0.2
_IDLE_FRAMES = 4
_FAULT_FRAMES = 2.3


def _fault_len(waveform: Waveform) -> int:
    """Samples that an injected fault lasts: no whole number of frames, so that a slip shows."""
    return round(_FAULT_FRAMES * waveform.frame_len) | 1


class BurstPlayer(gr.basic_block):
    """Turns tagged bursts into what the antennas send, in which sample i is device time i.

    The clock follows the samples, not the wall, and runs on alone only when the host has sent
    nothing for a while. So a slow machine plays the same as a fast one.
    """

    def __init__(self, waveform: Waveform, length_tag: str, gains: np.ndarray) -> None:
        ports = [np.complex64] * waveform.n_tx
        super().__init__("virtual_usrp_sink", ports, ports)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        reserve_outputs(self, 8 * waveform.frame_len)
        self.faults: deque[str] = deque()
        self.counts = Counter(
            bursts=0, underflows=0, late_bursts=0, dropped_samples=0, preempted=0, bad_tags=0
        )
        self._waveform, self._length_tag, self._gains = waveform, length_tag, gains
        self._silence = _IDLE_FRAMES * waveform.frame_len
        self._last_work_s = time.monotonic()
        self._due: int | None = None  # gr-uhd's time_spec, which it advances as it sends
        self._left = 0  # of a burst with a length tag
        self._in_burst = self._dropping = False
        self._tags_read_at = -1

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        idle = time.monotonic() - self._last_work_s > _PATIENCE_S
        return [0 if self._silence or idle else 1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._last_work_s = time.monotonic()
        count, room = min(map(len, inputs)), len(outputs[0])
        if not (count or self._silence):
            self._starve(_IDLE_FRAMES * self._waveform.frame_len)
        if not self._silence:
            count, ends = self._read_tags(min(count, room))
        if self._silence:
            count = min(self._silence, room)
            self._silence -= count
            for output in outputs:
                output[:count] = 0
            return count
        return self._play(inputs, outputs, count, ends)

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
        elif self._in_burst and self.faults and self.faults[0] == "underflow":
            self.faults.popleft()
            self._starve(_fault_len(self._waveform))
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
        elif _START in tags:
            self._due = None  # with a length tag the last time stays, so all bursts need one
        if stamp is not None:
            seconds, fraction = pmt.to_python(stamp)
            self._due = round((seconds + fraction) * self._waveform.sample_rate)

        if self.faults and self.faults[0] == "late":
            self.faults.popleft()
            self._silence = _fault_len(self._waveform)
        now = self.nitems_written(0)
        self._dropping = self._due is not None and self._due < now + self._silence
        if self._dropping:
            self.counts["late_bursts"] += 1
            self._report("time_error")
        elif self._due is not None:
            self._silence = self._due - now

    def _play(
        self, inputs: list[np.ndarray], outputs: list[np.ndarray], count: int, ends: bool
    ) -> int:
        if self._due is not None:
            self._due += count
        outside = bool(self._length_tag) and not self._left
        played = 0 if outside or self._dropping else count
        for samples, output, gain in zip(inputs, outputs, self._gains, strict=True):
            clipped = np.clip(samples[:played].view(np.float32), -1, 1)
            output[:played] = clipped.view(np.complex64) * gain
        self.consume_each(count)
        self.counts["dropped_samples"] += count * outside
        self._left = max(self._left - count, 0)
        self._in_burst = bool(played) and not ends
        if ends:
            self._dropping = False
            self.counts["bursts"] += bool(played)
            if played:
                self._report("burst_ack")
        return played

    def _starve(self, samples: int) -> None:
        """Let time pass with nothing to send. The rest of an open burst then goes out late."""
        self._silence = samples
        if self._in_burst:
            self._in_burst = False
            self.counts["underflows"] += 1
            self._report("underflow")

    def _report(self, code: str) -> None:
        seconds, fraction = divmod(self.nitems_written(0) / self._waveform.sample_rate, 1)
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
    """Tags every channel at the start and after an overflow, whose samples are not filled in."""

    def __init__(self, waveform: Waveform, n_channels: int) -> None:
        ports = [np.complex64] * n_channels
        super().__init__("virtual_usrp_source", ports, ports)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        reserve_outputs(self, 8 * waveform.frame_len)
        self.faults: deque[str] = deque()
        self.counts = Counter(overflows=0)
        self._waveform = waveform
        self._to_lose, self._tag_now = 0, True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.faults and not self._tag_now:
            self.faults.popleft()
            self.counts["overflows"] += 1
            self._to_lose, self._tag_now = _fault_len(self._waveform), True
        count = min(*map(len, inputs), self._to_lose or len(outputs[0]))
        if self._to_lose:
            self._to_lose -= count
            self.consume_each(count)
            return 0
        if self._tag_now:
            self._tag_now = False
            self._tag(len(outputs))
        for samples, output in zip(inputs, outputs, strict=True):
            output[:count] = samples[:count]
        self.consume_each(count)
        return count

    def _tag(self, n_channels: int) -> None:
        seconds, fraction = divmod(self.nitems_read(0) / self._waveform.sample_rate, 1)
        tags = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction)),
            "rx_rate": pmt.from_double(self._waveform.sample_rate),
            "rx_freq": pmt.from_double(self._waveform.carrier_hz),
        }
        for channel in range(n_channels):
            for key, value in tags.items():
                self.add_item_tag(channel, self.nitems_written(0), pmt.intern(key), value)
