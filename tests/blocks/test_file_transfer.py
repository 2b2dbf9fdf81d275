import numpy as np
import pytest
from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support.file_transfer import CHUNK_BYTES

from feedback_support import post, tap
from support import ROOT, wait_until


def credit(limit, restarts=0, user=0):
    return {"user": user, "limit": limit, "restarts": restarts}


def chunks_of(tmp_path, size, seed=0):
    content = np.random.default_rng(seed).bytes(size)
    (tmp_path / "sent").write_bytes(content)
    sender = dfrc.file_sender(tmp_path / "sent")
    pdus = tap(sender)
    sender.start()
    post(sender, "credit", credit(10**9))
    return content, pdus, sender


@pytest.mark.parametrize("size", [0, 1, CHUNK_BYTES, 5 * CHUNK_BYTES + 1])
def test_a_file_arrives_in_any_order_with_duplicates(tmp_path, size):
    content, pdus, _ = chunks_of(tmp_path, size)
    assert [(pdu["more"], pdu["last"]) for pdu in pdus[::-1]] == [(False, True)] + [
        (True, False)
    ] * (len(pdus) - 1)
    receiver = dfrc.file_receiver(tmp_path / "got")
    for index in np.random.default_rng(0).permutation(2 * len(pdus)):
        post(receiver, "pdu", pdus[index // 2])
    assert receiver.complete
    assert receiver.missing() == []
    assert receiver.stats()["duplicates"] == len(pdus)
    assert (tmp_path / "got").read_bytes() == content
    assert not (tmp_path / "got.part").exists()


def test_a_restarted_receiver_says_what_is_missing_and_then_gets_it(tmp_path):
    content, pdus, sender = chunks_of(tmp_path, 4 * CHUNK_BYTES)
    post(dfrc.file_receiver(tmp_path / "got"), "pdu", pdus[0])
    receiver = dfrc.file_receiver(tmp_path / "got")
    assert receiver.missing() == [(0, None)]
    post(receiver, "pdu", pdus[2])
    assert receiver.missing() == [(0, 2 * CHUNK_BYTES), (3 * CHUNK_BYTES, 4 * CHUNK_BYTES)]
    assert not (tmp_path / "got").exists()
    pdus.clear()
    post(sender, "credit", credit(10**9, restarts=1))
    for pdu in pdus:
        post(receiver, "pdu", pdu)
    assert (tmp_path / "got").read_bytes() == content


def test_a_damaged_file_never_takes_the_name_and_another_file_can(tmp_path):
    _, pdus, _ = chunks_of(tmp_path, 100)
    receiver = dfrc.file_receiver(tmp_path / "got")
    post(receiver, "pdu", {"data": pdus[0]["data"].tobytes()[:-2] + b"??"})
    post(receiver, "pdu", {"data": b"not a chunk"})
    assert (receiver.complete, receiver.missing()) == (False, [(0, 100)])
    assert not (tmp_path / "got").exists()
    content, pdus, _ = chunks_of(tmp_path, 50, seed=1)
    post(receiver, "pdu", pdus[0])
    assert (tmp_path / "got").read_bytes() == content


def test_a_version_1_chunk_opens_and_a_newer_one_does_not(tmp_path):
    chunk = (ROOT / "tests/data/chunk_v1.bin").read_bytes()
    receiver = dfrc.file_receiver(tmp_path / "got")
    post(receiver, "pdu", {"data": chunk[:4] + b"\2" + chunk[5:]})
    assert receiver.stats()["bad_messages"] == 1
    post(receiver, "pdu", {"data": chunk})
    assert (tmp_path / "got").read_bytes() == b"hello"


def test_the_first_pdu_leaves_when_the_flowgraph_starts(tmp_path):
    (tmp_path / "sent").write_bytes(b"short")
    sender, receiver = dfrc.file_sender(tmp_path / "sent"), dfrc.file_receiver(tmp_path / "got")
    top = gr.top_block()
    top.msg_connect(sender, "pdu", receiver, "pdu")
    top.start()
    wait_until(lambda: receiver.complete)
    top.stop()
    top.wait()
    assert (tmp_path / "got").read_bytes() == b"short"


def test_only_regular_files_are_accepted(tmp_path):
    for block in (dfrc.file_sender, dfrc.file_receiver):
        with pytest.raises(ValueError, match="regular file"):
            block(tmp_path)
    with pytest.raises(FileNotFoundError):
        dfrc.file_sender(tmp_path / "absent")


def test_traffic_stays_within_its_own_credit_and_follows_its_seed():
    def run(seed):
        source = dfrc.traffic_source(seed=seed, pdu_bytes=101, user=1)
        pdus = tap(source)
        source.start()
        post(source, "credit", credit(10**6, user=0))
        assert len(pdus) == 1
        post(source, "credit", credit(504, user=1))
        assert len(pdus) == 4
        post(source, "credit", credit(505, user=1))
        return [pdu["data"].tobytes() for pdu in pdus]

    assert len(set(run(0))) == 5
    assert run(0) == run(0) != run(1)
