import dataclasses
import json

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.phy import frame
from gnuradio.dfrc.phy.waveform import PRESETS

from link_support import Received, transmit
from support import ROOT


@pytest.mark.parametrize(
    "changes",
    [
        {"n_tx": 0},
        {"n_rx": 1.5},
        {"fft_len": 60},
        {"cp_len": 65},
        {"n_subcarriers": 66},
        {"n_subcarriers": 51},
        {"n_groups": 53},
        {"sample_rate": 0},
        {"carrier_hz": float("nan")},
        {"pilot_repeats": 1},
        {"n_users": 14},
        {"access": "cdma"},
        {"frame_version": 3},
        {"access": "sdma", "frame_version": 1},
        {"n_txx": 4},
    ],
    ids=str,
)
def test_a_waveform_that_cannot_work_names_its_field(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        dfrc.Waveform.preset("default", **changes)


def test_the_shortest_payload_of_version_1_still_works_and_a_shorter_one_is_refused():
    w = dfrc.Waveform(payload_symbols=9)
    assert Received(w, transmit(w, 3, [b"short"])[:2]).pdus == [b"short"]
    with pytest.raises(ValueError, match="payload_symbols"):
        dfrc.framer(dfrc.Waveform(payload_symbols=2))


@pytest.mark.parametrize("name", PRESETS)
def test_a_waveform_is_immutable_and_survives_json(name):
    waveform = dfrc.Waveform.preset(name)
    assert dfrc.Waveform.from_dict(json.loads(json.dumps(waveform.to_dict()))) == waveform
    with pytest.raises(dataclasses.FrozenInstanceError):
        waveform.n_tx = 1
    with pytest.raises(ValueError, match="version"):
        dfrc.Waveform.from_dict(waveform.to_dict() | {"version": 4})


@pytest.mark.parametrize("name", PRESETS)
def test_sounding_and_pilots_are_orthogonal_on_every_subcarrier(name):
    w = dfrc.Waveform.preset(name)
    known = frame.known_symbols(w)
    for part in (frame.spreading(w)[w.sounding] * known[w.sounding, :1], known[w.pilots]):
        gram = np.einsum("nak,nbk->kab", part.conj(), part)
        np.testing.assert_allclose(
            gram / gram[0, 0, 0], np.broadcast_to(np.eye(part.shape[1]), gram.shape), atol=1e-5
        )


@pytest.mark.parametrize("name", PRESETS)
def test_the_preamble_is_heard_in_every_direction(name):
    w = dfrc.Waveform.preset(name)
    pattern = dfrc.design.beam_pattern(frame.robust_precoder(w), np.linspace(-90, 90, 181))
    assert pattern.min() * w.n_tx > (0.05 if name == "paper" else 0.85)


def test_each_antenna_meets_the_backoff():
    w = dfrc.Waveform()
    power = np.mean(np.abs(transmit(w, 4)[:, : 4 * w.frame_len]) ** 2, axis=1)
    np.testing.assert_allclose(10 * np.log10(power), -w.backoff_db, atol=0.1)


def test_frames_of_version_1_still_decode():
    with np.load(ROOT / "tests/data/frames_v1.npz") as stored:
        waveform = dfrc.Waveform.from_dict(json.loads(str(stored["waveform"])))
        samples, pdu = stored["samples"].astype(float) @ [1, 1j], stored["pdu"].tobytes()
    assert waveform.frame_version == 1
    assert Received(waveform, samples / 2**14).pdus == [pdu]
