import contextlib
import gc
import re
import shutil
import threading

import numpy as np
import pytest
import zmq
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.radios import zmq_sockets
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.formats import feedback, keys
from gnuradio.dfrc.radios.ports import free_port

from feedback_support import make_report, post
from radio_support import running
from support import ROOT, run_dfrc, wait_until

WAVEFORM = dfrc.Waveform()
REPORT = make_report(WAVEFORM)


@contextlib.contextmanager
def serving(block, out):
    """Yields a function that lists what the block has put out."""
    top, store = gr.top_block(), blocks.message_debug()
    top.msg_connect(block, out, store, "store")
    with running(top):
        yield lambda: [
            messages.fields_of(store.get_message(i)) for i in range(store.num_messages())
        ]


def client(kind, port, offset, folder=None):
    socket = zmq_sockets.connect(kind, "127.0.0.1", port, offset, folder, False)
    socket.rcvtimeo = socket.sndtimeo = 30_000
    return socket


def sequences(packets):
    return [feedback.unpack(WAVEFORM, packet["data"].tobytes())[1] for packet in packets]


def test_a_flood_is_thinned_to_the_newest_and_bad_packets_are_counted():
    port = free_port()
    source = dfrc.zmq_feedback_source(WAVEFORM, port=port)
    other = WAVEFORM.replace(n_rx=1)
    with serving(source, "packet") as got, client(zmq.PUSH, port, 0) as push:
        for bad in (b"", bytes(10**5), feedback.pack(other, make_report(other), 0)):
            push.send(bad)
        for sequence in range(5000):
            push.send(feedback.pack(WAVEFORM, REPORT, sequence))
        wait_until(lambda: sequences(got()[-1:]) == [4999])
    counts = source.stats()
    assert (counts["malformed"], counts["oversized"], counts["foreign"]) == (1, 1, 1)
    assert counts["packets"] + counts["superseded"] == 5000
    assert counts["superseded"] > 0


def test_with_nobody_listening_the_sink_drops_and_does_not_block():
    sink = dfrc.zmq_feedback_sink(port=free_port())
    for _ in range(100):
        post(sink, "packet", {"data": b"x"})
    assert sink.stats()["dropped"] == 100


def test_only_the_right_key_gets_feedback_in(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    keys.create(ours)
    keys.create(theirs)
    shutil.copytree(theirs, tmp_path / "knows_the_server")
    shutil.copy(ours / "server.key", tmp_path / "knows_the_server")
    port = free_port()
    source = dfrc.zmq_feedback_source(WAVEFORM, port=port, keys=ours)
    folders = [None, theirs, tmp_path / "knows_the_server", ours]
    sinks = [dfrc.zmq_feedback_sink(port=port, keys=folder) for folder in folders]

    def all_have_tried():
        for index, sink in enumerate(sinks):
            report = REPORT | {"receiver_id": 1 + index}
            post(sink, "packet", {"data": feedback.pack(WAVEFORM, report, index)})
        return source.stats()["denied"] and source.stats()["packets"] > 20

    with serving(source, "packet") as got:
        wait_until(all_have_tried)
    assert set(sequences(got())) == {3}


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "192.0.2.1", "example.invalid"])
def test_another_address_is_refused_before_any_socket_opens(monkeypatch, host):
    monkeypatch.setattr(zmq, "Context", None)
    for make in (
        lambda: dfrc.zmq_feedback_source(WAVEFORM, bind=host),
        lambda: dfrc.zmq_control(WAVEFORM, bind=host),
        lambda: dfrc.zmq_feedback_sink(host=host),
    ):
        with pytest.raises(ValueError, match=r"--keys.*--insecure"):
            make()
    zmq_sockets.require_protection(host, None, insecure=True)


def test_control_sets_the_design_reads_the_monitor_and_refuses_the_rest(tmp_path):
    keys.create(tmp_path)
    port = free_port()
    control = dfrc.zmq_control(WAVEFORM, port=port, keys=tmp_path)
    post(control, "monitor", {"detections": [{"range_m": 50.0}]})
    post(control, "design", {"rho": 0.5, "precoder": REPORT["channel"]})
    with serving(control, "control") as got, client(zmq.REQ, port, 1, tmp_path) as request:
        for text, words in {
            b'{"rho": 2}': "rho",
            b'{"scheme": "os:getcwd"}': "scheme must be one of",
            b'{"theta": 3}': "theta_deg",
            b'{"theta_deg": NaN}': "theta_deg",
            b'{"version": 2}': "version",
            b"[]": "JSON object",
            b"[" * 50_000: "recursion",
            b"\xff": "decode",
        }.items():
            request.send(text)
            answer = request.recv_json()
            assert not answer["ok"] and words in answer["error"]
        request.send_json({"scheme": "isi-min", "rho": 1, "theta_deg": -30})
        answer = request.recv_json()
        wait_until(got)
    assert got() == [{"scheme": "isi-min", "rho": 1.0, "theta_deg": -30.0}]
    assert answer["monitor"] == {"detections": [{"range_m": 50.0}]}
    assert answer["design"] == {"rho": 0.5}


def test_keys_are_private_and_never_overwritten(tmp_path):
    assert run_dfrc("keys", tmp_path / "keys").returncode == 0
    secret = tmp_path / "keys/server.key_secret"
    assert secret.stat().st_mode & 0o077 == 0
    with pytest.raises(FileExistsError):
        keys.create(tmp_path / "keys")
    secret.write_text('public-key = "x"\nsecret-key = "short"')
    with pytest.raises(ValueError, match="no CURVE key"):
        keys.secret_key(tmp_path / "keys", "server")


def test_a_block_that_never_ran_gives_its_port_back():
    port = free_port()
    first = dfrc.zmq_control(WAVEFORM, port=port)
    with pytest.raises(OSError, match="in use"):
        dfrc.zmq_control(WAVEFORM, port=port)
    del first
    gc.collect()
    assert dfrc.zmq_control(WAVEFORM, port=port).stats()["requests"] == 0


def manual_scripts(port):
    page = "".join((ROOT / "docs" / name).read_text() for name in ("zmq.md", "feedback.md"))
    page = re.sub(r":580([01])", lambda match: f":{port + int(match[1])}", page)
    return re.findall(r"```py\n(.*?)```", page, re.DOTALL)


def test_the_manuals_script_reads_a_packet():
    port, names = free_port(), {}
    *_, read = manual_scripts(port)
    sink = dfrc.zmq_feedback_sink(port=port)
    reader = threading.Thread(target=exec, args=(read, names), daemon=True)
    reader.start()
    packet = {"data": feedback.pack(WAVEFORM, REPORT, 0)}
    wait_until(lambda: post(sink, "packet", packet) or not reader.is_alive())
    np.testing.assert_allclose(names["H"].ravel(), REPORT["channel"], atol=0.02)


def test_the_manuals_scripts_ask_for_the_session_and_send_a_packet():
    port, names = free_port(), {}
    ask, send, _ = manual_scripts(port)
    control = dfrc.zmq_control(WAVEFORM, port=port)
    control.status = lambda: {"session": 9, "frames_sent": 70}
    source = dfrc.zmq_feedback_source(WAVEFORM, port=port)
    with serving(control, "control"), serving(source, "packet") as got:
        exec(ask + send, names)
        wait_until(got)
    names["control"].close()
    names["push"].close()
    report, _ = feedback.unpack(WAVEFORM, got()[0]["data"].tobytes())
    assert (report["session"], report["frame"], set(report["channel"])) == (9, 70, {1})


@pytest.mark.parametrize("parts", [[b"{}"], [b"route", b"{}"], [b"route", b""], [b""]])
def test_a_message_without_an_envelope_holds_up_neither_requests_nor_a_stop(parts):
    port = free_port()
    control = dfrc.zmq_control(WAVEFORM, port=port)
    with serving(control, "control"), client(zmq.DEALER, port, 1) as stray:
        stray.send_multipart(parts)
        wait_until(lambda: control.stats()["bad_messages"])
        with client(zmq.REQ, port, 1) as request:
            request.send_json({})
            assert request.recv_json()["ok"]
        stray.send_multipart(parts)
        wait_until(lambda: control.stats()["bad_messages"] == 2)
