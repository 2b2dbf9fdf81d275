import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.channel import Fading
from gnuradio.dfrc.formats.paths import PathFile, PathSet

W = dfrc.Waveform(n_users=2, payload_symbols=20)
BUSY = {
    "channel": Fading("tdl-c", doppler_hz=300),
    "targets": [(50, 30, 20)],
    "leakage_db": 10,
    "front_end": "bench",
    "paths": PathFile(carrier_hz=5.8e9, echo=PathSet(np.full((4, 4, 1), 1e-6), [2e-7], [400])),
    "impairments": dfrc.Impairments(cfo_hz=1e5, sfo_ppm=900, delay_samples=37.3, linewidth_hz=50),
}


def run(scene, samples, n_outputs, most_items=10_000_000, frames=((0, 0),)):
    """``frames`` holds the offset and the value of each frame tag."""
    top = gr.top_block()
    tags = [
        gr.tag_utils.python_to_tag((offset, pmt.intern("frame"), pmt.to_pmt(number), pmt.PMT_F))
        for offset, number in frames
    ]
    for port, row in enumerate(samples):
        top.connect(blocks.vector_source_c(row.tolist(), tags=tags), (scene, port))
    sinks = [blocks.vector_sink_c() for _ in range(n_outputs)]
    for port, sink in enumerate(sinks):
        top.connect((scene, port), sink)
    top.run(most_items)
    return sinks


@pytest.mark.parametrize("most_items", [37, 1000, 10_000_000])
@pytest.mark.parametrize("settings", [{}, BUSY], ids=["plain", "busy"])
def test_the_output_does_not_depend_on_how_the_stream_is_cut(settings, most_items, send):
    _, samples = send(W, 4)
    scene = dfrc.scene(W, **settings)
    sinks = run(scene, samples, 8, most_items)
    users, echo = dfrc.scene(W, **settings).simulate(samples)
    for sink, expected in zip(sinks, [*users[0], *users[1], *echo], strict=True):
        np.testing.assert_array_equal(sink.data(), expected)
    assert echo.shape[1] == 4 * W.frame_len
    assert scene.stats() == {"frames": 4}


@pytest.mark.parametrize("sfo_ppm", [0, 900, -900])
def test_each_user_gets_a_clock_tag_where_a_frame_begins_and_no_other(sfo_ppm, send):
    faults = dfrc.Impairments(sfo_ppm=sfo_ppm, delay_samples=100)
    sinks = run(dfrc.scene(W, impairments=faults), send(W, 4)[1], 4)  # the echo is left open
    expected = [("clock", n, round(n * W.frame_len / (1 + 1e-6 * sfo_ppm))) for n in range(4)]
    for port, sink in enumerate(sinks):
        tags = [(str(tag.key), pmt.to_long(tag.value), tag.offset) for tag in sink.tags()]
        assert tags == (expected if port % W.n_rx == 0 else [])


def clocks(sink):
    return [(tag.offset, pmt.to_long(tag.value)) for tag in sink.tags()]


@pytest.mark.parametrize("most_items", [37, 10_000_000])
def test_frame_tags_realign_it_after_samples_were_lost(most_items, send, hear, error_db):
    n, cut = W.frame_len, 1234  # frame 8 is cut short, and frames 9 and 10 are missing
    settings = {"targets": [(33, 40, 20)], "paths": BUSY["paths"], "echo_snr_db": None}
    _, samples = send(W, 6)
    frames = [(0, 7), (n, 8), (n + 5, "no number"), (n + cut, 11)]
    holed = np.delete(samples, np.s_[n + cut : 4 * n], axis=1)
    sinks = run(dfrc.scene(W, **settings), holed, 8, most_items, frames)
    assert clocks(sinks[0]) == [(0, 7), (n, 8), (n + cut, 11), (2 * n + cut, 12)]
    assert {len(sink.data()) for sink in sinks} == {holed.shape[1]}
    whole = dfrc.scene(W, **settings).simulate(samples)[1][0]
    assert error_db(hear(W, np.array(sinks[4].data()), n + cut), hear(W, whole, 4 * n)) < -50


@pytest.mark.parametrize("frames", [(), [(0, 2)]], ids=["untagged", "tagged"])
def test_a_new_run_starts_a_frame_whatever_the_last_left_behind(frames, send, hear, error_db):
    n, settings = W.frame_len, {"targets": [(33, 40, 20)], "echo_snr_db": None}
    _, samples = send(W, 4)
    scene = dfrc.scene(W, **settings)
    run(scene, samples[:, : n + 1234], 8)
    sinks = run(scene, samples[:, 2 * n :], 8, frames=frames)
    assert clocks(sinks[0]) == [(0, 2), (n, 3)]
    whole = dfrc.scene(W, **settings).simulate(samples)[1][0]
    assert error_db(hear(W, np.array(sinks[4].data())), hear(W, whole, 2 * n)) < -80


def test_a_frame_of_100_000_samples_needs_no_buffer_setting(send):
    waveform = dfrc.Waveform(n_tx=1, n_rx=1, n_radar_rx=1, payload_symbols=1250)
    sinks = run(dfrc.scene(waveform, targets=[(50, 0, 0)]), send(waveform)[1], 2)
    assert [len(sink.data()) for sink in sinks] == [waveform.frame_len] * 2


def test_another_seed_gives_another_scene(send):
    _, samples = send(W)
    first, second = (dfrc.scene(W, seed=seed, **BUSY).simulate(samples) for seed in (1, 2))
    assert not np.any(first[0] == second[0])
    assert not np.any(first[1] == second[1])


def test_setters_act_on_a_scene_that_has_run(send, hear):
    _, samples = send(W, 3)
    scene = dfrc.scene(W, channel=np.zeros((52, 2, 4)), targets=[(50, 0, 0)])
    run(scene, samples, 8)
    scene.set_snr_db(7)
    scene.set_echo_snr_db(60)
    scene.set_targets([dfrc.Target(80, 10, 5, power_db=-10)])
    assert scene.true_targets(3)[0].range_m == 80
    assert scene.true_targets(4)[0].range_m == pytest.approx(80 + 10 * W.frame_s, abs=1e-9)

    sinks = run(scene, samples, 8)
    powers = [np.mean(np.abs(hear(W, np.array(sinks[port].data()))[1:]) ** 2) for port in (0, 4)]
    np.testing.assert_allclose(10 * np.log10(powers), [-7, -10], atol=0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel": "multipth"}, "did you mean 'multipath'"),
        ({"channel": "iid"}, "cp_len is 16"),
        ({"channel": np.ones((52, 2, 3))}, "n_tx=3"),
        ({"channel": np.ones((52, 2))}, r"channel .* shape \(52, 2\)"),
        ({"channel": np.full((52, 2, 4), np.nan)}, "channel .* NaN"),
        ({"channel": object()}, "channel must be"),
        ({"channel": Fading(doppler_hz=1e6)}, "doppler_hz"),
        ({"channel": Fading(delay_spread_s=100)}, "delay_spread_s"),
        ({"snr_db": np.nan}, "snr_db"),
        ({"echo_snr_db": "high"}, "echo_snr_db"),
        ({"targets": (50, 0, 0)}, "targets must be a list"),
        ({"targets": dfrc.Target(50)}, "targets must be a list"),
        ({"targets": [(-1, 0, 0)]}, "range_m"),
        ({"targets": [(1, 0, 91)]}, "angle_deg"),
        ({"targets": [(0, 0, 0)], "budget": dfrc.RadarBudget()}, "range_m"),
        ({"budget": dfrc.RadarBudget(), "echo_snr_db": None}, "echo_snr_db"),
        ({"impairments": {"cfo_hz": 1}}, "dfrc.Impairments"),
        ({"impairments": dfrc.Impairments(cfo_hz=11e6)}, "cfo_hz"),
        ({"clutter_db": np.inf}, "clutter_db"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        dfrc.scene(W, **settings)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(OSError, match=r"absent\.npy"):
        dfrc.scene(W, channel=str(tmp_path / "absent.npy"))


def test_a_new_noise_level_under_a_budget_leaves_bodies_and_turns_on_their_way(send, error_db):
    _, samples = send(W, 4)
    targets = ["walker,5,30,0,power_db=60", dfrc.Target(5, 40, 9, turn_s=3e-4, power_db=60)]
    scene = dfrc.scene(W, targets=targets, budget=dfrc.RadarBudget())
    half, truth = 2 * W.frame_len, scene.true_targets(3)
    expected = scene.simulate(samples)[1][0, half:]
    run(scene, samples[:, :half], 8)
    scene.set_echo_snr_db(20)
    found = np.array(run(scene, samples[:, half:], 8, frames=[(0, 2)])[4].data())
    assert error_db(found[W.symbol_len :], expected[W.symbol_len :] / 10) < -60
    assert scene.true_targets(3) == truth
