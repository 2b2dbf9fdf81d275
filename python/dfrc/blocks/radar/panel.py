"""The widget of the radar display. Importing this loads Qt."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

# isort: off
from PyQt5 import QtCore, QtWidgets  # first, so that pyqtgraph takes the Qt that GNU Radio uses
import pyqtgraph as pg

# isort: on
from ...phy.waveform import Waveform
from ...radar.limits import limits
from ...radar.report import measured_beam_gain
from .plots import (
    AMBER,
    BACKGROUND,
    CYAN,
    FAINT,
    GREEN,
    TEXT,
    ConstellationPlot,
    MapPlot,
    PlanPlot,
    SpectrogramPlot,
    add_curve,
    add_legend,
    add_plot,
    label,
    set_title,
    track_table,
)
from .view import View

MAP_FLOOR_DB, MAP_SPAN_DB = 5.0, 40.0
PATTERN_FLOOR_DB = -25.0
PATTERN_DEG = np.linspace(-90, 90, 361)


class RadarPanel(pg.GraphicsLayoutWidget):
    """Three rows: the tracks and maps; beam, rate, angle error and cells; the spectrograms."""

    def __init__(self, waveform: Waveform, take: Callable[[], "View | None"], parent: Any) -> None:
        super().__init__(parent)
        self._waveform, self._take = waveform, take
        self._fold_mps = limits(waveform).speed_fold_mps
        self.setBackground(BACKGROUND)
        self.setAntialiasing(True)
        self.setRenderHint(pg.QtGui.QPainter.SmoothPixmapTransform)
        self.setMinimumSize(760, 460)
        upper, lower = self.addLayout(row=0, col=0), self.addLayout(row=1, col=0)
        self.ci.layout.setRowStretchFactor(0, 5)
        self.ci.layout.setRowStretchFactor(1, 4)

        self.plan = PlanPlot(upper, limits(waveform).prefix_range_m)
        self.by_speed = MapPlot(upper, "Range and speed", "Speed (m/s)")
        self.by_angle = MapPlot(upper, "Range and angle", "Angle (°)")
        self._scale = pg.ColorBarItem(width=10, colorMap="inferno", interactive=False)
        self._scale.setImageItem([self.by_speed.image, self.by_angle.image], self.by_angle.plot)
        self._scale.axis.setTextPen(FAINT)
        self._scale.axis.setLabel("Search SNR (dB)", color=FAINT)
        self._scale.setLevels((MAP_FLOOR_DB, MAP_FLOOR_DB + MAP_SPAN_DB))
        self.table = upper.addLabel(justify="left")
        self.table.setFixedWidth(230)
        self._lower, self._bottom = lower, self.addLayout(row=2, col=0)
        self.spectrograms: dict[str, SpectrogramPlot] = {}
        self.constellation: ConstellationPlot | None = None

        beam = self._beam = add_plot(lower, "Beam pattern", "Angle (°)", "Beam gain (dB)")
        beam.setRange(xRange=(-90, 90), yRange=(PATTERN_FLOOR_DB, 6), padding=0)
        for plot in (beam, self.by_angle.plot):
            plot.getAxis("bottom").setTickSpacing(30, 30)
        add_legend(beam, 2)
        self.sent = add_curve(beam, CYAN, "sent")
        self._shade = beam.plot(pen=None, fillLevel=PATTERN_FLOOR_DB, brush=(76, 201, 240, 40))
        self.designed = add_curve(beam, TEXT, "designed", dashed=True)
        self.targets = beam.plot(
            pen=None, symbol="t", symbolBrush=AMBER, symbolPen=None, name="target"
        )

        self._rate_plot = add_plot(lower, "Rate", "Time (s)", "bit/s/Hz")
        add_legend(self._rate_plot, 2)
        self.rate = add_curve(self._rate_plot, TEXT, "designed", dashed=True)
        self.goodput = add_curve(self._rate_plot, GREEN, "goodput")

        self.bound_plot = add_plot(lower, "Angle error", "Time (s)", "RMS (°)")
        add_legend(self.bound_plot, 2)
        self.bounds = {
            "sigma_deg": add_curve(self.bound_plot, TEXT, "expected"),
            "crb_deg": add_curve(self.bound_plot, CYAN, "CRB"),
            "simplified_crb_deg": add_curve(self.bound_plot, FAINT, "simplified", dashed=True),
            "scatter_deg": add_curve(self.bound_plot, AMBER, "observed"),
        }
        self.bound_plot.setLogMode(y=True)
        for plot in (beam, self._rate_plot, self.bound_plot):
            plot.showGrid(x=True, y=True, alpha=0.12)
        self.timer = QtCore.QTimer(self)
        self.timer.timeout.connect(self.refresh)

    def sizeHint(self) -> Any:
        return QtCore.QSize(1400, 860)

    def refresh(self) -> None:
        """Draw whatever has come since the last picture."""
        view = self._take()
        if view is not None:
            self.plan.draw(view.tracks)
            self._draw_maps(view)
            self._draw_beam(view)
            self._draw_history(view)
            self.table.setText(track_table(view.tracks))
            for where, shown in view.spectrograms.items():
                if where not in self.spectrograms:
                    self.spectrograms[where] = SpectrogramPlot(self._bottom, where)
                    self.ci.layout.setRowStretchFactor(2, 3)
                self.spectrograms[where].show(shown)
            if view.cells:
                self.constellation = self.constellation or ConstellationPlot(self._lower)
                self.constellation.draw(view.cells)

    def _draw_maps(self, view: View) -> None:
        if maps := view.maps:
            self.by_speed.draw(maps.range_doppler_db, maps.range_m, maps.speed_mps)
            self.by_angle.draw(maps.range_angle_db, maps.range_m, maps.angle_deg)
            top = max(MAP_FLOOR_DB + 20, 5 * math.ceil(float(maps.range_angle_db.max()) / 5))
            self._scale.setLevels((max(MAP_FLOOR_DB, top - MAP_SPAN_DB), top))
        fold = self._fold_mps
        self.by_speed.mark(
            [(math.remainder(t.speed_mps, fold), t.range_m, label(t)) for t in view.tracks]
        )
        self.by_angle.mark([(t.angle_deg, t.range_m, label(t)) for t in view.tracks])

    def _gain_db(self, covariance: np.ndarray, theta_deg: np.ndarray) -> np.ndarray:
        gain = measured_beam_gain(covariance, theta_deg, self._waveform.spacing)
        return 10 * np.log10(np.maximum(gain, 10 ** (PATTERN_FLOOR_DB / 10)))

    def _draw_beam(self, view: View) -> None:
        if view.sent is not None:
            for curve in (self.sent, self._shade):
                curve.setData(PATTERN_DEG, self._gain_db(view.sent, PATTERN_DEG))
            theta_deg = np.array(
                [t.angle_deg for t in view.tracks if t.moving == view.tracks[0].moving]
            )
            self.targets.setData(theta_deg, self._gain_db(view.sent, theta_deg))
        if view.designed is not None:
            self.designed.setData(PATTERN_DEG, self._gain_db(view.designed, PATTERN_DEG))
            set_title(self._beam, f"Beam pattern: {view.scheme}" if view.scheme else "Beam pattern")

    def _draw_history(self, view: View) -> None:
        time_s = np.array([moment.time_s for moment in view.moments])
        shown = {}
        for name, curve in {"rate": self.rate, "goodput": self.goodput, **self.bounds}.items():
            values = np.array([getattr(moment, name) for moment in view.moments])
            known = np.isfinite(values) & ((values > 0) | (name not in self.bounds))
            joined = np.append(np.diff(np.flatnonzero(known)) == 1, False)
            curve.setData(time_s[known], values[known], connect=joined[: known.sum()])
            shown[name] = values[known]

        # Percentiles, so that one wild moment does not flatten all the others.
        rates, goodputs = shown.pop("rate"), shown.pop("goodput")
        top = 1.7 * np.percentile(rates, 95) if rates.any() else 0
        self._rate_plot.setYRange(0, top or 1.0, padding=0)
        decades = [np.log10(np.percentile(each, [5, 95])) for each in shown.values() if len(each)]
        low, high = math.floor(np.min(decades or -2)), math.ceil(np.max(decades or 0)) + 1
        self.bound_plot.setYRange(low, high, padding=0)
        ticks = [(decade, f"{10.0**decade:g}") for decade in range(low, high + 1)]
        self.bound_plot.getAxis("left").setTicks([ticks])
        cause = "the model" if view.tracks and view.tracks[0].model_limited else "noise"
        set_title(
            self.bound_plot, f"Angle error: limited by {cause}" if view.tracks else "Angle error"
        )
        mbps = goodputs[-1:] * self._waveform.sample_rate / 1e6
        title = f"Goodput {mbps[0]:.0f} Mbit/s" if mbps.size else "Rate"
        set_title(self._rate_plot, f"{title}: {view.sharing}" if view.sharing else title)
        for plot in (self._rate_plot, self.bound_plot) if len(time_s) > 1 else ():
            plot.setXRange(time_s[0], time_s[-1], padding=0)


def make_panel(
    waveform: Waveform, take: Callable[[], "View | None"], refresh_s: float, parent: Any
) -> Any:
    """Return a panel that asks ``take`` for news every ``refresh_s``."""
    if QtWidgets.QApplication.instance() is None:
        raise RuntimeError("the radar display needs a QApplication: make one first")
    panel = RadarPanel(waveform, take, parent)
    panel.timer.start(round(1000 * refresh_s))
    return panel
