import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.message_block import MessageBlock

from support import wait_until


def test_nested_values_survive_a_round_trip():
    value = {"a": 1, "b": [{"x": 2.5, "ok": True}, "text"], "h": np.array([1j, 2], np.complex64)}
    back = messages.fields_of(messages.encode(value))
    np.testing.assert_array_equal(back.pop("h"), value.pop("h"))
    assert back == value


@pytest.mark.parametrize("dtype", ["u1", "i8", "f4", "f8", "c8", "c16"])
def test_arrays_come_back_flat_and_read_only(dtype):
    for array in (np.arange(6).reshape(2, 3).astype(dtype).T, np.zeros(0, dtype)):
        back = messages.decode(messages.encode(array))
        assert (back.tolist(), back.dtype) == (array.ravel().tolist(), dtype)
        assert not back.flags.writeable


def test_what_a_message_cannot_hold_is_refused():
    endless = {}
    endless["again"] = endless
    for value in (np.zeros(2, np.int32), np.zeros(2, ">f8"), {1: 2}, 2**70, endless):
        with pytest.raises((TypeError, RecursionError)):
            messages.encode(value)


def test_pdus_and_pairs_read_as_fields():
    assert messages.fields_of(pmt.cons(pmt.intern("rho"), pmt.from_double(0.5))) == {"rho": 0.5}
    for meta in ({}, {"user": 1}, {"user": 1, "more": True}):
        fields = messages.fields_of(messages.make_pdu(b"abc", **meta))
        assert fields.pop("data").tobytes() == b"abc"
        assert fields == meta


def test_a_bad_message_is_counted_and_the_next_one_handled():
    seen = []
    block = MessageBlock("probe", {"in": lambda fields: seen.append(fields["x"])}, ("out",))
    top = gr.top_block()
    top.msg_connect(block, "out", blocks.message_debug(), "store")
    top.start()
    for message in (pmt.from_long(3), messages.encode({"y": 1}), messages.encode({"x": 7})):
        block.to_basic_block()._post(pmt.intern("in"), message)
    wait_until(lambda: seen)
    top.stop()
    top.wait()
    assert seen == [7]
    assert block.stats()["bad_messages"] == 2
