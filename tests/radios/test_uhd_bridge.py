"""The shipped commands and flowgraphs on gr-uhd's real blocks, in an empty network namespace."""

import pytest

import uhd_bridge


@pytest.fixture(scope="module")
def module_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soapy")
    try:
        uhd_bridge.build(folder)
    except uhd_bridge.Unavailable as reason:
        pytest.skip(str(reason))
    return folder


def test_the_commands_calibrate_deliver_track_and_stop(module_folder):
    between_steps_hz = 5.785e9 + 2
    found = uhd_bridge.run(module_folder, "commands", "n310", between_steps_hz)
    assert found["delivered"] and found["calibration"] == "verified"
    assert found["dsp_hz"] == pytest.approx([0, 0], abs=0.01)
    [(range_m, angle_deg)] = found["track_errors"]
    assert range_m < 1 and angle_deg < 1
    assert found["exit_code"] == 0


def test_the_flowgraphs_make_a_link_and_track(module_folder):
    found = uhd_bridge.run(module_folder, "flowgraphs", "b210", 2.412e9)
    [angle_deg] = found["angle_errors"]
    assert angle_deg < 1
