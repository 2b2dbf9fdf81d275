import argparse
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.channel import Car, Fading, UserPlace
from gnuradio.dfrc.cli import options, scene_options
from gnuradio.dfrc.formats.paths import PathFile, PathSet, save_paths

STREET = str(Path(__file__).parents[2] / "examples" / "street.npz")


def parse(*arguments):
    parser = argparse.ArgumentParser(exit_on_error=False)
    for add in (options.add_waveform, options.add_snr, options.add_seed, scene_options.add_scene):
        add(parser)
    args = parser.parse_args(arguments)
    settings = scene_options.scene_settings(args, [dfrc.Target(50)])
    return options.waveform(args, **scene_options.antennas(settings)), settings


def test_the_options_become_the_blocks_keywords():
    waveform, settings = parse(
        *("--channel", "tdl-c", "--delay-spread-ns", "30", "--doppler-hz", "5", "--sfo-ppm", "40"),
        *("--target", "30,-5,10", "--target", "60,0,-40,-20,100"),
        *("--target", "car,40,-9,0,heading_deg=30", "--user-at", "40,-30,-20"),
    )
    scene = dfrc.scene(waveform, **settings)
    assert settings["channel"] == Fading("tdl-c", delay_spread_s=30e-9, doppler_hz=5)
    assert scene.impairments == dfrc.Impairments(sfo_ppm=40)
    crossing = dfrc.Target(60, 0, -40, power_db=-20, angle_rate_dps=100)
    assert scene.targets == (dfrc.Target(30, -5, 10), crossing, Car(40, -9, heading_deg=30))
    assert scene.user_places == (UserPlace(40, -30, -20),)
    assert parse()[1]["targets"] == [dfrc.Target(50)]


def test_a_file_sets_the_antennas_unless_the_user_did(tmp_path):
    np.save(tmp_path / "h.npy", np.full((52, 2, 3), 7j))
    waveform, settings = parse("--channel", str(tmp_path / "h.npy"))
    np.testing.assert_allclose(dfrc.scene(waveform, **settings).true_channel(), 1j, atol=1e-6)
    assert (waveform.n_rx, waveform.n_tx) == (2, 3)
    assert parse("--channel", str(tmp_path / "h.npy"), "--n-tx", "2")[0].n_tx == 2


def test_a_path_file_sets_the_arrays_and_the_carrier_and_replaces_the_default_target(tmp_path):
    echo, user = (PathSet(np.full((n_rx, 2, 1), 1e-5), [0], [0]) for n_rx in (3, 1))
    save_paths(tmp_path / "p.npz", PathFile(carrier_hz=2.4e9, spacing=0.7, echo=echo, users=[user]))
    w, settings = parse(
        "--paths", str(tmp_path / "p.npz"), "--tx-power-dbm", "10", "--front-end", "dc"
    )
    scene = dfrc.scene(w, **settings)
    assert (w.n_tx, w.n_rx, w.n_radar_rx, w.carrier_hz) == (2, 1, 3, 2.4e9)
    assert (w.spacing, w.radar_spacing) == (0.7, 0.5)
    assert (scene.targets, scene.front_end) == ((), dfrc.channel.FrontEnd(dc_db=0))
    assert scene.snr_db == pytest.approx(4.9, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--target", "50,10"), "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (("--target", "a,b,c"), "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (("--target", "50,10,200"), "angle_deg"),
        (("--user-at", "40"), "RANGE_M,ANGLE_DEG"),
        (("--channel", "tdlc"), "did you mean 'tdl-c'"),
        (("--channel", "h.npy", "--doppler-hz", "5"), "--snapshot-ms"),
        (("--snapshot-ms", "5"), "--doppler-hz"),
        (("--front-end", "real"), "ideal, bench"),
        (("--paths", STREET, "--channel", "rician"), "--channel"),
        (("--paths", STREET, "--snr", "5"), "--tx-power-dbm"),
        (("--paths", STREET, "--echo-snr", "5"), "--tx-power-dbm"),
    ],
)
def test_a_bad_option_is_named(arguments, message):
    with pytest.raises((ValueError, argparse.ArgumentError), match=message):
        parse(*arguments)
