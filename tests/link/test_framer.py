import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr, pdu
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.phy import frame

from link_support import Inbox, design_message, post

W = dfrc.Waveform()
DESIGN = design_message(W, frame.robust_precoder(W)[:, ::-1])


def run(framer):
    top, sink = gr.top_block(), blocks.vector_sink_c(W.fft_len)
    top.connect(framer, sink)
    top.connect((framer, 1), blocks.null_sink(W.fft_len * gr.sizeof_gr_complex))
    credit = Inbox(top, framer, "credit")
    top.run()
    return sink, credit


def test_ingress_is_bounded_and_drops_are_counted():
    framer = dfrc.framer(W, queue_bytes=1 << 20, n_frames=1)
    for size in [0, (256 << 10) + 1] + [1 << 16] * 20:
        post(framer, "pdu", messages.make_pdu(bytes(size)))
    _, credit = run(framer)
    stats = framer.stats()
    assert (stats["pdus_accepted"], stats["pdus_dropped"], stats["bytes_queued"]) == (
        16,
        6,
        1 << 20,
    )
    timely = {"timely_limit": 4096, "air_s": 0}
    assert credit.all()[0] == {"user": 0, "limit": 1 << 20, "restarts": 0} | timely


def test_stale_csi_falls_back_to_the_robust_mode():
    framer = dfrc.framer(W, max_csi_age=5, n_frames=10)
    post(framer, "design", DESIGN | {"frame": 0})
    sink, _ = run(framer)
    changes = [tag for tag in sink.tags() if str(tag.key) == "precoder"]
    assert [tag.offset / W.frame_symbols for tag in changes] == [0, 6]
    np.testing.assert_allclose(
        messages.decode(changes[1].value), frame.robust_precoder(W).ravel(), atol=1e-6
    )
    assert framer.stats()["frames_robust"] == 4


def test_without_traffic_every_cell_still_has_unit_power():
    framer = dfrc.framer(W, n_frames=4)
    post(
        framer,
        "design",
        design_message(W, frame.robust_precoder(W), np.arange(13)[:, None] % 2 * 8),
    )
    frames = np.reshape(run(framer)[0].data(), (5, W.frame_symbols, -1))
    cells = frames[:4, W.payload][..., W.bins]
    np.testing.assert_allclose(np.mean(np.abs(cells) ** 2, axis=(0, 1)), 1, atol=0.15)
    assert abs(cells.mean()) < 0.03
    assert not frames[4].any()


def test_bad_messages_are_counted_and_the_design_stays():
    framer = dfrc.framer(W, n_frames=3)
    report = {
        "session": framer.session,
        "receiver_id": 1,
        "frame": 0,
        "held": np.zeros(0, np.int64),
    }
    bad = [("pdu", "text"), ("pdu", messages.make_pdu(np.ones(3, np.complex64)))]
    bad += [
        ("pdu", messages.make_pdu(b"x", user=1)),
        ("pdu", pmt.cons(pmt.PMT_T, messages.encode(b"x"))),
    ]
    bad += [("report", {}), ("report", report | {"delivered": 10**9}), ("design", 1)]
    bad += [
        ("design", DESIGN | change)
        for change in (
            {"precoder": np.ones(3, np.complex64)},
            {"precoder": DESIGN["precoder"] * np.complex64("nan")},
            {"loading": DESIGN["loading"] + 1},
            {"code_rate": "19/20"},
            {"code_rate": "1/0"},
            {"code_rate": "1/3", "code": "convolutional"},
            {"code": "turbo"},
            {"training": 5},
            {"streams": np.ones(1, np.uint8)},
            {"fallback": True},
            {"user": -1},
        )
    ]
    post(framer, "design", DESIGN)
    for port, message in bad:
        post(framer, port, message)
    run(framer)
    stats = framer.stats()
    assert (stats["bad_messages"], stats["frames_sent"], stats["frames_robust"]) == (len(bad), 3, 0)


def test_a_stock_source_that_ends_has_its_last_pdu_delivered():
    data = np.random.default_rng(0).bytes(100_000)
    loop = dfrc.SimulatedLoop(W, traffic=False)
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    loop.connect(
        blocks.vector_source_b(list(data)),
        blocks.stream_to_tagged_stream(1, 1, 1000, "length"),
        to_pdu,
    )
    loop.msg_connect(to_pdu, "pdus", loop.base_station, "pdu")
    inbox = Inbox(loop, loop.users[0], "pdu")
    loop.run()
    assert b"".join(inbox.payloads()) == data


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("n_blocks", [1, 2, 3])
def test_the_training_is_where_the_tables_say(version, n_blocks):
    w = W.replace(frame_version=version)
    framer = dfrc.framer(w, n_frames=1)
    post(framer, "design", DESIGN | {"training": n_blocks})
    cells = np.reshape(run(framer)[0].data(), (2, w.frame_symbols, -1))[0][:, w.bins]
    known = frame.known_symbols(w)[:, 0]
    if version == 2 and n_blocks != 2:
        known[w.payload] = 0
        for block in frame.training_blocks(w, n_blocks):
            known[block] = frame.training_sequence(w)[np.r_[block] - w.pilots.start, 0]
    np.testing.assert_allclose(cells[known != 0], known[known != 0], atol=1e-6)


def test_a_fallback_keeps_its_beam_without_csi():
    beam = np.full((W.n_subcarriers, W.n_tx, 1), 0.5, np.complex64)
    framer = dfrc.framer(W, n_frames=2)
    post(framer, "design", {"fallback": True, "precoder": beam})
    [tag] = [tag for tag in run(framer)[0].tags() if str(tag.key) == "precoder"]
    np.testing.assert_array_equal(messages.decode(tag.value), np.dstack([beam, 0 * beam]).ravel())
    assert framer.stats()["frames_robust"] == 2


def test_min_frames_outlasts_the_delivery():
    framer = dfrc.framer(W, retransmit=False, stop_when_done=True, min_frames=9)
    post(framer, "pdu", messages.make_pdu(bytes(200), last=True))
    run(framer)
    assert (framer.stats()["frames_until_done"], framer.stats()["frames_sent"]) == (2, 9)
