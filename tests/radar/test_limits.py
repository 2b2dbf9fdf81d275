import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.phy.waveform import PRESETS
from gnuradio.dfrc.radar.limits import blind_range_m, default_cpi_frames, exceeded, limits

from support import ROOT


def test_default_limits_follow_the_textbook():
    bounds = limits(Waveform())
    assert bounds.range_resolution_m == pytest.approx(3e8 / (2 * 52 * 312.5e3), rel=1e-3)
    assert bounds.prefix_range_m == pytest.approx(3e8 * 0.8e-6 / 2, rel=1e-3)
    assert bounds.angle_resolution_deg == pytest.approx(30)
    assert limits(Waveform(spacing=1.0, radar_spacing=1.0)).max_angle_deg == pytest.approx(30)


@pytest.mark.parametrize("preset", PRESETS)
def test_usual_targets_are_within_every_preset(preset):
    for target in [(10, 0, 0), (110, 30, 60), (10, -30, -60)]:
        assert exceeded(Waveform.preset(preset), *target) == []


@pytest.mark.parametrize(
    ("target", "name"),
    [
        ((130, 0, 0), "cyclic-prefix range"),
        ((500, 0, 0), "unambiguous range"),
        ((1, 0, 0), "blind range"),
        ((50, -900, 0), "unambiguous speed"),
        ((50, 0, 45), "unambiguous angle"),
    ],
)
def test_the_limit_is_named(target, name):
    assert name in exceeded(Waveform(spacing=1.0, radar_spacing=1.0), *target)[0]


def test_the_manual_states_the_limits_of_each_preset():
    lines = (ROOT / "docs/reference/radar.md").read_text().split("## Limits")[1].splitlines()
    columns = list(zip(*(line.split("|")[2:6] for line in lines[4:14]), strict=True))
    for preset, column in zip(PRESETS, columns, strict=True):
        b = limits(w := Waveform.preset(preset))
        fine = b.range_resolution_m, b.speed_resolution_mps, round(b.angle_resolution_deg)
        far = b.prefix_range_m, b.unambiguous_range_m, b.speed_fold_mps, b.max_speed_mps
        expected = default_cpi_frames(w), *fine, blind_range_m(b), *map(round, far), b.max_angle_deg
        assert list(map(float, column)) == pytest.approx(expected, abs=0.05)
