import argparse

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.channel import Fading
from gnuradio.dfrc.cli import options, scene_options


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
    )
    scene = dfrc.scene(waveform, **settings)
    assert settings["channel"] == Fading("tdl-c", delay_spread_s=30e-9, doppler_hz=5)
    assert scene.impairments == dfrc.Impairments(sfo_ppm=40)
    crossing = dfrc.Target(60, 0, -40, power_db=-20, angle_rate_dps=100)
    assert scene.targets == (dfrc.Target(30, -5, 10), crossing)
    assert parse()[1]["targets"] == [dfrc.Target(50)]


def test_a_file_sets_the_antennas_unless_the_user_did(tmp_path):
    np.save(tmp_path / "h.npy", np.full((52, 2, 3), 7j))
    waveform, settings = parse("--channel", str(tmp_path / "h.npy"))
    np.testing.assert_allclose(dfrc.scene(waveform, **settings).true_channel(), 1j, atol=1e-6)
    assert (waveform.n_rx, waveform.n_tx) == (2, 3)
    assert parse("--channel", str(tmp_path / "h.npy"), "--n-tx", "2")[0].n_tx == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--target", "50,10"), "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (("--target", "a,b,c"), "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (("--target", "50,10,200"), "angle_deg"),
        (("--channel", "tdlc"), "did you mean 'tdl-c'"),
        (("--channel", "h.npy", "--doppler-hz", "5"), "--snapshot-ms"),
        (("--snapshot-ms", "5"), "--doppler-hz"),
    ],
)
def test_a_bad_option_is_named(arguments, message):
    with pytest.raises((ValueError, argparse.ArgumentError), match=message):
        parse(*arguments)
