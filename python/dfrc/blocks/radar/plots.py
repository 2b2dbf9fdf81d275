"""The plots that the radar display is made of. Importing this loads Qt."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

# isort: off
from PyQt5 import QtCore  # first, so that pyqtgraph takes the Qt that GNU Radio uses
import pyqtgraph as pg

# isort: on
from .view import Mark

BACKGROUND, TEXT, FAINT = "#10141c", "#dde3ee", "#8892a6"
CYAN, AMBER, GREEN = "#4cc9f0", "#ffb347", "#7ee787"
# The plan view's error bars reach this many standard deviations each way.
BAR_SIGMAS = 2


def make_pen(colour: str, *, dashed: bool = False) -> Any:
    return pg.mkPen(
        colour,
        width=1.6,
        style=QtCore.Qt.PenStyle.DashLine if dashed else QtCore.Qt.PenStyle.SolidLine,
    )


def add_plot(layout: Any, title: str, bottom: str, left: str) -> Any:
    plot = layout.addPlot()
    set_title(plot, title)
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


def add_curve(plot: Any, colour: str, name: str | None = None, *, dashed: bool = False) -> Any:
    return plot.plot(pen=make_pen(colour, dashed=dashed), name=name, antialias=True)


def set_title(plot: Any, title: str) -> None:
    plot.setTitle(html.escape(title), color=TEXT, size="10pt")


def add_legend(plot: Any, columns: int) -> None:
    plot.addLegend(offset=(4, 1), labelTextColor=TEXT, labelTextSize="8pt", colCount=columns)


class Labels:
    """Texts above some points of a plot."""

    def __init__(self, plot: Any) -> None:
        self._plot = plot
        self._items: list[Any] = []

    def draw(self, labels: Sequence[tuple[float, float, str]]) -> None:
        while len(self._items) < len(labels):
            self._items.append(pg.TextItem(color=TEXT, fill=pg.mkBrush(16, 20, 28, 170)))
            self._plot.addItem(self._items[-1], ignoreBounds=True)
        for item in self._items[len(labels) :]:
            item.setVisible(False)
        (left, right), (_, top) = self._plot.viewRange()
        for item, (x, y, text) in zip(self._items, labels, strict=False):
            item.setVisible(True)
            item.setText(text)
            # Slid sideways, so that it never leaves the plot.
            item.setAnchor(((x - left) / (right - left), -0.6 if y > 0.85 * top else 1.6))
            item.setPos(x, y)


class MapPlot:
    """An image over range, with a ring and a label on each track."""

    def __init__(self, layout: Any, title: str, across: str) -> None:
        self.plot = add_plot(layout, title, across, "Range (m)")
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setLookupTable(pg.colormap.get("inferno").getLookupTable())
        self.rings = pg.ScatterPlotItem(size=18, pen=make_pen(CYAN), brush=None)
        self._labels = Labels(self.plot)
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

    def mark(self, marks: Sequence[tuple[float, float, str]]) -> None:
        """Put a ring on each (across, range), and its text beside it if it has one."""
        self.rings.setData([mark[0] for mark in marks], [mark[1] for mark in marks])
        self._labels.draw([mark for mark in marks if mark[2]])


class PlanPlot:
    """The tracks from above, in metres, with the radar at the origin and looking up.

    Positive angles lie to the right, as on the other plots.
    """

    def __init__(self, layout: Any, farthest_m: float) -> None:
        self.plot = add_plot(layout, f"From above, with ±{BAR_SIGMAS}σ", "Across (m)", "Ahead (m)")
        self.plot.setAspectLocked(True)
        self.plot.showGrid(x=True, y=True, alpha=0.12)
        add_legend(self.plot, 2)
        self.plot.plot([0], [0], pen=None, symbol="t1", symbolBrush=TEXT, symbolPen=None)
        self.bars = add_curve(self.plot, AMBER)
        dot = {"pen": None, "symbolPen": None, "symbolSize": 6}
        self.moving = self.plot.plot(symbol="o", symbolBrush=CYAN, name="moving", **dot)
        self.still = self.plot.plot(symbol="s", symbolBrush=FAINT, name="still", **dot)
        self._labels = Labels(self.plot)
        self._farthest_m = farthest_m / 2

    def draw(self, tracks: Sequence[Mark]) -> None:
        bars = []
        along = np.linspace(-BAR_SIGMAS, BAR_SIGMAS, 9)
        for t in tracks:
            bars.append(_from_above(t.range_m, t.angle_deg + along * t.sigma_deg))
            bars.append(_from_above(t.range_m + along * t.sigma_range_m, t.angle_deg))
        ends = np.reshape(bars, -1)
        self.bars.setData(ends.real, ends.imag, connect=np.tile(along < BAR_SIGMAS, len(bars)))

        places = np.array([_from_above(t.range_m, t.angle_deg) for t in tracks], complex)
        is_moving = np.array([t.moving for t in tracks], bool)
        for dots, chosen in ((self.moving, is_moving), (self.still, ~is_moving)):
            dots.setData(places[chosen].real, places[chosen].imag)
        # The view only grows, so that it does not jump from picture to picture.
        self._farthest_m = reach = max(self._farthest_m, 1.5 * np.abs(places).max(initial=0))
        self.plot.setRange(xRange=(-reach / 2, reach / 2), yRange=(-reach / 20, reach), padding=0)
        labelled = [(p, t) for p, t in zip(places, tracks, strict=True) if t.moving]
        self._labels.draw(
            [(p.real, p.imag, f"#{t.id}  ±{BAR_SIGMAS * t.sigma_deg:.1f}°") for p, t in labelled]
        )


def _from_above(range_m: Any, angle_deg: Any) -> Any:
    """Return across + j ahead."""
    return 1j * range_m * np.exp(-1j * np.radians(angle_deg))
