"""The radar inside the simulated loop. benchmarks/radar_*.py are the long forms."""

import numpy as np
import pytest
from gnuradio import dfrc

from support import wait_until

SHORT = dfrc.Waveform(payload_symbols=16)


def run(n_frames, targets, base_station, waveform=SHORT, files=None, **scene):
    loop = dfrc.SimulatedLoop(
        waveform,
        base_station=base_station,
        scene={"targets": targets, **scene},
        n_frames=n_frames,
        **files or {},
    )
    loop.run()
    assert loop.base_station.radar.stats()["failed_intervals"] == 0
    return loop, loop.base_station.radar.history


def errors(loop, report, found):
    (truth,) = loop.scene.true_targets(report.first_frame + report.n_frames / 2)
    return [getattr(found, n) - getattr(truth, n) for n in ("range_m", "speed_mps", "angle_deg")]


@pytest.mark.parametrize(("scheme", "angle_deg"), [("strict", 0), ("isi-min", 40)])
def test_errors_reach_the_reported_bounds(scheme, angle_deg):
    station = {"scheme": scheme, "theta_deg": angle_deg, "radar": {"cpi_frames": 2}}
    loop, reports = run(800, [(50, 10, angle_deg)], station, echo_snr_db=10)
    found = [report.detections[0] for report in reports]
    bounds = [(each.crb_range_m, each.crb_speed_mps, each.crb_deg) for each in found]
    ratios = np.divide([errors(loop, *each) for each in zip(reports, found, strict=True)], bounds)
    assert len(ratios) == 400
    rmse = np.sqrt(np.mean(ratios**2, axis=0))
    assert np.all((rmse > 0.9) & (rmse < 1.15)), rmse


def test_the_beam_acquires_and_follows_a_crossing_target_while_a_file_arrives(tmp_path):
    files = {"send": tmp_path / "sent", "receive": tmp_path / "received"}
    files["send"].write_bytes(np.random.default_rng(0).bytes(20_000))
    target = dfrc.Target(60, 5, -40, angle_rate_dps=80 / (400 * SHORT.frame_s))
    station = {"theta_deg": 60, "track": True, "radar": {"cpi_frames": 16}}
    loop, reports = run(400, [target], station, files=files, echo_snr_db=-5)

    H = loop.scene.true_channel(0, 0)
    loss_db = []
    for report in reports:
        angle_deg = target.at(report.time_s).angle_deg
        told = dfrc.design.solve(H, "ar-max", angle_deg, rho=0.5, noise_var=0.01)
        loss_db.append(10 * np.log10(told.beam_gain / report.beam_gain(angle_deg)))
    assert loss_db[0] > 3
    assert max(loss_db[2:]) < 1
    assert {track.id for report in reports for track in report.tracks} == {1}
    assert files["receive"].read_bytes() == files["send"].read_bytes()


def test_the_beam_opens_again_when_the_target_is_lost():
    station = {"track": True, "radar": {"cpi_frames": 8}}
    loop = dfrc.SimulatedLoop(SHORT, base_station=station, scene={"targets": [(60, 5, 30)]})
    radar = loop.base_station.radar
    loop.start()
    try:
        wait_until(lambda: radar.latest and radar.latest.beam_gain(30) > 0.5)
        loop.scene.set_targets([])
        wait_until(lambda: not radar.latest.tracks and radar.latest.beam_gain(30) < 0.45)
        loop.scene.set_targets([(40, 0, -35)])
        wait_until(lambda: radar.latest.tracks and radar.latest.beam_gain(-35) > 0.5)
    finally:
        loop.stop()
        loop.wait()
    assert radar.latest.tracks[0].angle_deg == pytest.approx(-35, abs=1)


@pytest.mark.parametrize(
    ("range_m", "scene"),
    [
        (400, {"echo_snr_db": 30}),
        (50, {"leakage_db": 40, "impairments": dfrc.Impairments(dac_limit=0.4)}),
    ],
    ids=["past the prefix", "clipped after the radar's copy"],
)
def test_a_distorted_preamble_starts_no_tracks(range_m, scene):
    loop, reports = run(64, [(range_m, 10, 20)], {}, dfrc.Waveform.preset("b210"), **scene)
    for report in reports:
        (track,) = report.tracks
        assert np.abs(errors(loop, report, track)).max() < 1
