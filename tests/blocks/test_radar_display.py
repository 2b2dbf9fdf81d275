import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support import messages
from PyQt5 import QtWidgets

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
