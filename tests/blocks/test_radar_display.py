import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support import messages
from PyQt5 import QtCore, QtWidgets

from support import wait_until

WAVEFORM = dfrc.Waveform(payload_symbols=16)
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning"
)  # how pyqtgraph reports a bad paint


@pytest.fixture(scope="module")
def application():
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication([])


def post(display, **by_port):
    for port, fields in by_port.items():
        display._post(pmt.intern(port), messages.encode(fields))
        display.stop()  # which handles what is queued


def run_loop(n_frames, targets):
    loop = dfrc.SimulatedLoop(
        WAVEFORM, base_station={"theta_deg": 25}, scene={"targets": targets}, n_frames=n_frames
    )
    display = dfrc.radar_display(WAVEFORM)
    for port in ("monitor", "maps"):
        loop.msg_connect(loop.base_station, port, display, port)
    loop.run()
    # A block ends with the first of its senders, so the design comes by hand, then one more report.
    station = loop.base_station
    post(display, design=station.designer.latest, monitor=station.radar.latest.to_dict())
    return loop, display


def test_it_shows_the_newest_report_and_skips_those_it_had_no_time_for(application):
    loop, display = run_loop(128, [(60, 12, 25)])
    panel = display.qwidget()
    wait_until(lambda: application.processEvents() or display.stats()["pictures"])
    assert display.stats()["pictures"] == 1
    assert display.stats()["reports"] == loop.base_station.radar.stats()["reports"] + 1
    assert display.stats()["bad_messages"] == 0

    assert np.ravel(panel.by_speed.rings.getData()) == pytest.approx([12, 60], abs=0.5)
    assert np.ravel(panel.by_angle.rings.getData()) == pytest.approx([25, 60], abs=0.5)
    row, column = np.unravel_index(
        panel.by_angle.image.image.argmax(), panel.by_angle.image.image.shape
    )
    peak = panel.by_angle.image.mapToParent(column + 0.5, row + 0.5)
    assert (peak.x(), peak.y()) == pytest.approx((25, 60), abs=3)
    theta_deg, gain_db = panel.sent.getData()
    assert theta_deg[gain_db.argmax()] == pytest.approx(25, abs=5)
    crb_deg = [report.tracks[0].crb_deg for report in loop.base_station.radar.history]
    assert panel.bounds["crb_deg"].yData[:3].tolist() == crb_deg[:3]
    assert panel.rate.getData()[1][-1] > 1
    assert not panel.grab().isNull()


def test_the_plan_view_has_error_bars_in_metres_and_the_limit_is_named(application):
    loop, display = run_loop(64, [(60, 12, 30), (40, 0, -30)])
    panel = display.qwidget()
    panel.refresh()
    assert np.ravel(panel.plan.moving.getData()) == pytest.approx([30, 52], abs=0.3)
    assert np.ravel(panel.plan.still.getData()) == pytest.approx([-20, 34.6], abs=0.3)
    report = loop.base_station.radar.latest.to_dict()
    arc = np.transpose(panel.plan.bars.getData())[:9]
    width_m = 4 * np.radians(report["tracks"][0]["sigma_deg"]) * 60
    assert np.linalg.norm(arc[-1] - arc[0]) == pytest.approx(width_m, rel=0.02)
    assert "limited by the model" in panel.bound_plot.titleLabel.text

    report["tracks"][0]["model_limited"] = False
    post(display, monitor=report)
    panel.refresh()
    assert "limited by noise" in panel.bound_plot.titleLabel.text


def test_no_label_covers_a_track_or_another_label(application):
    display = dfrc.radar_display(WAVEFORM)
    panel, axis = display.qwidget(), np.linspace(0, 120, 5)
    places = [(40, 5), (55, 8), (70, -6), (75, 12), (118, 0)]
    tracks = [
        {"id": 10 + n, "range_m": range_m, "speed_mps": 0, "angle_deg": angle_deg}
        for n, (range_m, angle_deg) in enumerate(places)
    ]
    maps = {"range_m": axis, "speed_mps": axis, "angle_deg": 1.5 * axis - 90}
    maps |= {"range_doppler_db": np.zeros(25), "range_angle_db": np.zeros(25)}
    for _ in range(2):  # the first lays the plots out
        post(display, maps=maps, monitor={"tracks": tracks, "covariance": np.eye(4), "time_s": 0})
        panel.refresh()
        panel.grab()
    plot = panel.by_angle
    rings = [plot.plot.vb.mapViewToScene(QtCore.QPointF(x, y)) for y, x in places]
    labels = [item.sceneBoundingRect().center() for item in plot.labels.items]
    assert len(labels) == 5 and "118.0" in panel.table.text
    for n, label in enumerate(labels):
        assert min(QtCore.QLineF(label, other).length() for other in rings + labels[:n]) > 16


def test_it_shows_goodput_and_the_points_of_1024_qam_apart(application):
    station, world = {"mcs": "1024qam-3/4"}, {"snr_db": 50}
    loop = dfrc.SimulatedLoop(WAVEFORM, base_station=station, scene=world, n_frames=256)
    display = dfrc.radar_display(WAVEFORM)
    display.show_goodput(loop.base_station)
    loop.msg_connect(loop.base_station, "monitor", display, "monitor")
    loop.msg_connect(loop.users[0], "symbols", display, "symbols")
    loop.run()
    (panel := display.qwidget()).refresh()
    goodput = 8 * loop.users[0].stats()["bytes_delivered"] / (256 * WAVEFORM.frame_len)
    assert np.median(panel.goodput.getData()[1]) == pytest.approx(goodput, rel=0.2)
    assert "1024-QAM" in panel.constellation.plot.titleLabel.text
    per_point = panel.constellation.image.image.reshape(4, 10, 4, 10)
    assert per_point[:, 3:7, :, 3:7].sum(axis=(1, 3)).min() > 0.7 * per_point.sum() / 16


def test_it_draws_an_empty_scene_and_outlives_bad_messages(application):
    _, display = run_loop(40, [])
    post(display, monitor={"tracks": 3}, maps={"range_m": np.ones(3)}, design={"rate": 1.0})
    panel = display.qwidget()
    panel.refresh()
    assert display.stats()["bad_messages"] == 3
    assert len(panel.by_speed.rings.data) == 0
    assert not panel.grab().isNull()


def test_the_monitor_and_the_block_load_no_qt():
    code = (
        "import sys; from gnuradio import dfrc; w = dfrc.Waveform();"
        "dfrc.radar_monitor(w); dfrc.radar_display(w); sys.exit('PyQt5' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=100).returncode == 0


def test_the_spectrograms_grow_by_columns_and_a_bad_column_is_counted(application):
    _, display = run_loop(96, [(60, 12, 25)])
    hz = np.linspace(-100, 100, 5)
    for time_s, level_db in ((0.1, hz * 0), (0.2, abs(hz)), (0.3, hz[1:]), (0.4, hz * np.nan)):
        post(display, user_doppler={"time_s": time_s, "doppler_hz": hz, "level_db": level_db})
    panel = display.qwidget()
    panel.refresh()
    assert display.stats()["bad_messages"] == 2
    assert panel.spectrograms["user"].image.image.T.tolist() == [[0] * 5, abs(hz).tolist()]
    image = panel.spectrograms["base station"].image
    peak = image.mapToParent(0, image.image[:, -1].argmax() + 0.5)
    assert peak.y() == pytest.approx(-2 * 12 / WAVEFORM.wavelength_m, abs=60)
