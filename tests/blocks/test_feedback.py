import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.formats import feedback
from hypothesis import given
from hypothesis import strategies as st

from feedback_support import make_report, post, tap

WAVEFORM = dfrc.Waveform()


def packet(sequence, waveform=WAVEFORM, **changes):
    return feedback.pack(waveform, make_report(waveform, **changes), sequence)


def test_a_report_and_a_tick_cross_encoder_and_decoder():
    encoder = dfrc.feedback_encoder(WAVEFORM, bits=32)
    decoder = dfrc.feedback_decoder(WAVEFORM, lockstep=True, delay=3)
    packets, reports = tap(encoder), tap(decoder)
    post(encoder, "report", make_report(WAVEFORM, time=4))
    post(encoder, "report", {"time": 5, "user": 0})
    for fields in packets:
        post(decoder, "packet", fields)
    np.testing.assert_equal(reports, [make_report(WAVEFORM, time=7), {"time": 8}])


def test_what_is_dropped_still_moves_the_clock():
    encoder = dfrc.feedback_encoder(WAVEFORM)
    decoder = dfrc.feedback_decoder(WAVEFORM, lockstep=True)
    packets, reports = tap(encoder), tap(decoder)
    post(encoder, "report", make_report(WAVEFORM, time=4, channel=np.ones(2)))
    post(decoder, "packet", {"data": b"rubbish", "time": 4, "user": 0})
    assert packets == [{"time": 4, "user": 0}]
    assert reports == [{"time": 6}]


def test_outside_lockstep_no_time_comes_out():
    decoder = dfrc.feedback_decoder(WAVEFORM)
    reports = tap(decoder)
    post(decoder, "packet", {"time": 1, "user": 0})
    post(decoder, "packet", {"data": packet(0), "time": 2, "user": 0})
    assert ["time" in report for report in reports] == [False]


def test_each_fault_is_counted():
    decoder = dfrc.feedback_decoder(WAVEFORM, session=7)
    reports = tap(decoder)
    other_shape = packet(9, WAVEFORM.replace(n_tx=2))
    for data in (
        *(packet(2**32 - 1), packet(1), packet(1), packet(0)),
        *(packet(2, session=8), other_shape, packet(3)[:-1], bytes(10**5)),
    ):
        post(decoder, "packet", {"data": data})
    assert len(reports) == 2
    expected = {"reports": 2, "replayed": 2, "foreign": 2, "malformed": 1, "oversized": 1}
    assert expected.items() <= decoder.stats().items()


def test_a_retired_receiver_is_heard_again_only_if_it_is_alive():
    decoder = dfrc.feedback_decoder(WAVEFORM)
    reports = tap(decoder)
    for receiver_id, sequence, frame in [
        (1, 5, 10),
        (2, 0, 30),
        (1, 6, 18),
        (1, 5, 10),
        (1, 9, 40),
    ]:
        post(decoder, "packet", {"data": packet(sequence, receiver_id=receiver_id, frame=frame)})
    assert [report["frame"] for report in reports] == [10, 30, 40]


@given(st.permutations([0] * 4 + [1] * 4))
def test_users_merge_in_one_order_however_they_arrive(turns):
    waveform = WAVEFORM.replace(n_users=2)
    decoder = dfrc.feedback_decoder(waveform, lockstep=True, delay=0)
    out = tap(decoder)
    times = [iter([1, 3, 4, 9]), iter([1, 2, 4, 9])]
    for user in turns:
        time = next(times[user])
        post(
            decoder,
            "packet",
            {"data": packet(time, waveform, user=user), "time": time, "user": user},
        )
    order = [(fields["time"], fields["user"]) for fields in out if "channel" in fields]
    assert order == [(1, 0), (1, 1), (2, 1), (3, 0), (4, 0), (4, 1)]
    assert [fields["time"] for fields in out] == sorted(fields["time"] for fields in out)
    assert out[-1] == {"time": 9}


def test_the_link_loses_delays_and_reorders_but_keeps_its_promise():
    link = dfrc.feedback_link(delay=3, loss=0.2, jitter=4, seed=1)
    out = tap(link)
    for time in range(1000):
        post(link, "in", {"data": time.to_bytes(2, "big"), "time": time, "user": 1})
        assert out[-1]["time"] == time + 3
    post(link, "in", {"time": 2000, "user": 1})
    assert out[-1] == {"time": 2003, "user": 1}
    assert np.all(np.diff([fields["time"] for fields in out]) >= 0)
    sent, due = np.array(
        [(int.from_bytes(f["data"], "big"), f["time"]) for f in out if "data" in f]
    ).T
    assert set(due - sent) == {3, 4, 5, 6, 7}
    assert np.any(np.diff(sent) < 0)
    assert len(sent) == 1000 - link.stats()["lost"] == pytest.approx(800, abs=40)


def test_without_time_the_link_passes_packets_at_once():
    link = dfrc.feedback_link(delay=5, jitter=5)
    out = tap(link)
    post(link, "in", {"data": b"x"})
    assert [list(fields) for fields in out] == [["data"]]


@pytest.mark.parametrize(
    ("block", "arguments", "name", "value"),
    [
        (dfrc.feedback_encoder, [WAVEFORM], "bits", 1),
        (dfrc.feedback_encoder, [WAVEFORM], "group", 53),
        (dfrc.feedback_decoder, [WAVEFORM], "session", 2**16),
        (dfrc.feedback_decoder, [WAVEFORM], "delay", -1),
        (dfrc.feedback_link, [], "loss", 1.5),
        (dfrc.feedback_link, [], "jitter", 0.5),
        (dfrc.traffic_source, [], "pdu_bytes", 0),
    ],
)
def test_a_bad_parameter_is_named(block, arguments, name, value):
    with pytest.raises(ValueError, match=name):
        block(*arguments, **{name: value})
