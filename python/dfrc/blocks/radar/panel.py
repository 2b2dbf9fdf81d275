"""The widget of the radar display. Importing this loads Qt."""

import html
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
from .view import View

BACKGROUND, TEXT, FAINT = "#10141c", "#dde3ee", "#8892a6"
CYAN, AMBER, GREEN = "#4cc9f0", "#ffb347", "#7ee787"
MAP_FLOOR_DB, MAP_SPAN_DB = 5.0, 40.0
PATTERN_FLOOR_DB = -25.0
PATTERN_DEG = np.linspace(-90, 90, 361)


def _pen(colour: str, *, dashed: bool = False) -> Any:
    return pg.mkPen(
        colour,
        width=1.6,
        style=QtCore.Qt.PenStyle.DashLine if dashed else QtCore.Qt.PenStyle.SolidLine,
    )


def _plot(layout: Any, title: str, bottom: str, left: str) -> Any:
    plot = layout.addPlot()
    _set_title(plot, title)
    plot.setMenuEnabled(False)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    for side, label in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.setPen(FAINT)
        axis.setTextPen(FAINT)
        axis.setLabel(label, color=FAINT)
        axis.enableAutoSIPrefix(False)
    plot.getAxis("left").setWidth(52)
    return plot


def _curve(plot: Any, colour: str, name: str | None = None, *, dashed: bool = False) -> Any:
    return plot.plot(pen=_pen(colour, dashed=dashed), name=name, antialias=True)


def _set_title(plot: Any, title: str) -> None:
    plot.setTitle(html.escape(title), color=TEXT, size="10pt")


def _legend(plot: Any, columns: int) -> None:
    plot.addLegend(offset=(4, 1), labelTextColor=TEXT, labelTextSize="8pt", colCount=columns)


class _MapPlot:
    """An image over range, with a ring and a label on each track."""

    def __init__(self, layout: Any, title: str, across: str) -> None:
        self.plot = _plot(layout, title, across, "Range (m)")
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setLookupTable(pg.colormap.get("inferno").getLookupTable())
        self.rings = pg.ScatterPlotItem(size=18, pen=_pen(CYAN), brush=None)
        self._labels: list[Any] = []
        self.plot.addItem(self.image)
        self.plot.addItem(self.rings)

    def draw(self, snr_db: np.ndarray, range_m: np.ndarray, across: np.ndarray) -> None:
        self.image.setImage(snr_db, autoLevels=False)
        edges = []
        for axis in (across, range_m):
            step = (axis[-1] - axis[0]) / max(1, len(axis) - 1) or 1.0
            edges.append((axis[0] - step / 2, step * len(axis)))
        (left, width), (bottom, height) = edges
        area = QtCore.QRectF(left, bottom, width, height)
        self.image.setRect(area)
        self.plot.setRange(area, padding=0)

    def mark(self, across: list[float], range_m: list[float], texts: list[str]) -> None:
        self.rings.setData(across, range_m)
        while len(self._labels) < len(texts):
            self._labels.append(pg.TextItem(color=TEXT, fill=pg.mkBrush(16, 20, 28, 170)))
            self.plot.addItem(self._labels[-1], ignoreBounds=True)
        for i, label in enumerate(self._labels):
            label.setVisible(i < len(texts))
            if i < len(texts):
                label.setText(texts[i])
                # Above the ring, and slid sideways so that it never leaves the map.
                (left, right), (_, top) = self.plot.viewRange()
                lift = -0.6 if range_m[i] > 0.85 * top else 1.6
                label.setAnchor(((across[i] - left) / (right - left), lift))
                label.setPos(across[i], range_m[i])


class RadarPanel(pg.GraphicsLayoutWidget):
    """Two maps above, and the beam, the rate and the bound below."""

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

        self.by_speed = _MapPlot(upper, "Range and speed", "Speed (m/s)")
        self.by_angle = _MapPlot(upper, "Range and angle", "Angle (°)")
        self._scale = pg.ColorBarItem(width=10, colorMap="inferno", interactive=False)
        self._scale.setImageItem([self.by_speed.image, self.by_angle.image], self.by_angle.plot)
        self._scale.axis.setTextPen(FAINT)
        self._scale.axis.setLabel("Search SNR (dB)", color=FAINT)
        self._scale.setLevels((MAP_FLOOR_DB, MAP_FLOOR_DB + MAP_SPAN_DB))

        beam = self._beam = _plot(lower, "Beam pattern", "Angle (°)", "Beam gain (dB)")
        beam.setRange(xRange=(-90, 90), yRange=(PATTERN_FLOOR_DB, 6), padding=0)
        for plot in (beam, self.by_angle.plot):
            plot.getAxis("bottom").setTickSpacing(30, 30)
        _legend(beam, 3)
        self.sent = _curve(beam, CYAN, "sent")
        self._shade = beam.plot(pen=None, fillLevel=PATTERN_FLOOR_DB, brush=(76, 201, 240, 40))
        self.designed = _curve(beam, TEXT, "designed", dashed=True)
        self.targets = beam.plot(
            pen=None, symbol="t", symbolBrush=AMBER, symbolPen=None, name="target"
        )

        self._rate_plot = _plot(lower, "Rate", "Time (s)", "bit/s/Hz")
        self.rate = _curve(self._rate_plot, GREEN)

        self._bound_plot = _plot(
            lower, "Angle error, strongest target", "Time (s)", "Standard deviation (°)"
        )
        _legend(self._bound_plot, 2)
        self.bounds = {
            "crb_deg": _curve(self._bound_plot, CYAN, "CRB"),
            "simplified_crb_deg": _curve(self._bound_plot, FAINT, "simplified", dashed=True),
            "scatter_deg": _curve(self._bound_plot, AMBER, "observed"),
        }
        for plot in (beam, self._rate_plot, self._bound_plot):
            plot.showGrid(x=True, y=True, alpha=0.12)
        self.timer = QtCore.QTimer(self)
        self.timer.timeout.connect(self.refresh)

    def sizeHint(self) -> Any:
        return QtCore.QSize(1180, 680)

    def refresh(self) -> None:
        """Draw whatever has come since the last picture."""
        view = self._take()
        if view is not None:
            self._draw_maps(view)
            self._draw_beam(view)
            self._draw_history(view)

    def _draw_maps(self, view: View) -> None:
        if maps := view.maps:
            self.by_speed.draw(maps.range_doppler_db, maps.range_m, maps.speed_mps)
            self.by_angle.draw(maps.range_angle_db, maps.range_m, maps.angle_deg)
            top = max(MAP_FLOOR_DB + 20, 5 * math.ceil(float(maps.range_angle_db.max()) / 5))
            self._scale.setLevels((max(MAP_FLOOR_DB, top - MAP_SPAN_DB), top))
        tracks, range_m = view.tracks, [t["range_m"] for t in view.tracks]
        self.by_speed.mark(
            [math.remainder(t["speed_mps"], self._fold_mps) for t in tracks],
            range_m,
            [f"#{t['id']:.0f}  {t['range_m']:.1f} m  {t['speed_mps']:+.1f} m/s" for t in tracks],
        )
        self.by_angle.mark(
            [t["angle_deg"] for t in tracks],
            range_m,
            [f"#{t['id']:.0f}  {t['angle_deg']:+.1f}°" for t in tracks],
        )

    def _gain_db(self, covariance: np.ndarray, theta_deg: np.ndarray) -> np.ndarray:
        gain = measured_beam_gain(covariance, theta_deg, self._waveform.spacing)
        return 10 * np.log10(np.maximum(gain, 10 ** (PATTERN_FLOOR_DB / 10)))

    def _draw_beam(self, view: View) -> None:
        if view.sent is not None:
            for curve in (self.sent, self._shade):
                curve.setData(PATTERN_DEG, self._gain_db(view.sent, PATTERN_DEG))
            theta_deg = np.array([t["angle_deg"] for t in view.tracks])
            self.targets.setData(theta_deg, self._gain_db(view.sent, theta_deg))
        if view.designed is not None:
            self.designed.setData(PATTERN_DEG, self._gain_db(view.designed, PATTERN_DEG))
            _set_title(
                self._beam, f"Beam pattern: {view.scheme}" if view.scheme else "Beam pattern"
            )

    def _draw_history(self, view: View) -> None:
        time_s = np.array([moment.time_s for moment in view.moments])
        plots = {self._rate_plot: {"rate": self.rate}, self._bound_plot: self.bounds}
        for plot, curves in plots.items():
            highest = 0.0
            for name, curve in curves.items():
                values = np.array([getattr(moment, name) for moment in view.moments])
                known = np.isfinite(values)
                joined = np.append(np.diff(np.flatnonzero(known)) == 1, False)
                curve.setData(time_s[known], values[known], connect=joined[: known.sum()])
                # A percentile, so that one wild moment does not flatten all the others.
                highest = max(highest, np.percentile(values[known], 95) if known.any() else 0)
            top = 1.7 * highest or 1.0
            plot.setYRange(0, top, padding=0)
            step = 10.0 ** math.floor(math.log10(top / 2))
            step *= next(each for each in (1, 2, 5) if top / (each * step) < 6)
            plot.getAxis("left").setTickSpacing(step, step)
            if len(time_s) > 1:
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
