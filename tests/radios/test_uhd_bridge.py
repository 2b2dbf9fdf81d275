"""The shipped programs on gr-uhd's and gr-soapy's real blocks, in an empty network namespace."""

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


def test_a_cheap_soapy_receiver_sets_its_gain_and_gets_a_file(module_folder):
    found = uhd_bridge.run(module_folder, "soapy_user", "b210", 5.8e9)
    assert found["command"] and found["flowgraph"]
    assert abs(found["stats"]["sfo_ppm"]) == pytest.approx(20, abs=3)
    assert min(found["gains_db"]) > 55


@pytest.fixture(scope="module")
def paced(module_folder):
    return uhd_bridge.run(module_folder, "faults", "b210", 5.8e9)


def test_a_b210_rides_out_a_pause_of_15_ms_which_uhds_own_buffers_do_not(paced):
    assert [paced["pause"][name] for name in ("restarts", "underflows", "overflows")] == [[0], 0, 0]
    small = paced["pause_with_uhds_buffers"]
    assert all(small["restarts"]) and small["overflows"]
    assert "longer --lead-ms cannot help: raise num_send_frames=16" in small["advice"]


@pytest.mark.parametrize("case", ["station_deaf", "user_deaf"])
def test_a_receive_stream_that_stops_ends_in_one_line_and_a_failing_exit(paced, case):
    found = paced[case]
    assert found["exit_code"] == 1 and "no samples come" in found["radio"]["fault"]
    assert sum(found["radio"]["fault"] in line for line in found["log"]) == 1


@pytest.mark.parametrize("case", ["time_forward", "time_back"])
def test_the_station_follows_a_jump_of_the_time_that_has_no_tag(paced, case):
    found = paced[case]
    assert found["exit_code"] == 0 and (
        found["radio"]["time_jumps"],
        found["radio"]["overflows"],
    ) == (1, 0)
