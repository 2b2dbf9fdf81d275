"""The plots that the radar display is made of. Importing this loads Qt."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

# isort: off
from PyQt5 import QtCore  # first, so that pyqtgraph takes the Qt that GNU Radio uses
import pyqtgraph as pg

# isort: on
from ...radar.spectrogram import Spectrogram
from .view import Cells, Mark

BACKGROUND, TEXT, FAINT = "#10141c", "#dde3ee", "#8892a6"
CYAN, AMBER, GREEN = "#4cc9f0", "#ffb347", "#7ee787"
# The plan view's error bars reach this many standard deviations each way.
BAR_SIGMAS = 2
# From a track to its label's middle in pixels, by preference.
_LABEL_SIDES = 20 * np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(8) * np.pi / 4])
_TRACKS_LISTED = 10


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


def add_image(plot: Any) -> Any:
    image = pg.ImageItem(axisOrder="row-major")
    image.setLookupTable(pg.colormap.get("inferno").getLookupTable())
    plot.addItem(image)
    return image


def set_title(plot: Any, title: str) -> None:
    plot.setTitle(html.escape(title), color=TEXT, size="10pt")


def add_legend(plot: Any, columns: int) -> None:
    plot.addLegend(offset=(4, 1), labelTextColor=TEXT, labelTextSize="8pt", colCount=columns)


class Labels:
    """A number beside each track of a plot, on the side where it is farthest from the others."""

    def __init__(self, plot: Any) -> None:
        self._plot = plot
        self.items: list[Any] = []

    def draw(self, marks: Sequence[tuple[float, float, str]]) -> None:
        """Take every (x, y) that is on show, with its text or ""."""
        pixel = np.array(self._plot.vb.viewPixelSize())
        taken = [np.array(mark[:2]) / pixel for mark in marks]
        low, high = np.transpose(self._plot.viewRange()) / pixel
        labels = [(place, mark[2]) for place, mark in zip(taken, marks, strict=True) if mark[2]]
        while len(self.items) < len(labels):
            item = pg.TextItem(color=CYAN, anchor=(0.5, 0.5), fill=pg.mkBrush(16, 20, 28, 200))
            item.setFont(pg.QtGui.QFont("sans", 8, pg.QtGui.QFont.Bold))
            item.textItem.document().setDocumentMargin(1)
            self._plot.addItem(item, ignoreBounds=True)
            self.items.append(item)
        for index, item in enumerate(self.items):
            item.setVisible(index < len(labels))
        for item, (place, text) in zip(self.items, labels, strict=False):
            spots = place + _LABEL_SIDES
            room = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1)
            room = np.minimum(room, 2 * np.minimum(spots - low, high - spots).min(axis=1))
            taken.append(spots[room.round().argmax()])
            item.setText(text)
            item.setPos(*taken[-1] * pixel)


class MapPlot:
    """An image over range, with a ring and a label on each track."""

    def __init__(self, layout: Any, title: str, across: str, up: str = "Range (m)") -> None:
        self.plot = add_plot(layout, title, across, up)
        self.image = add_image(self.plot)
        self.rings = pg.ScatterPlotItem(size=18, pen=make_pen(CYAN), brush=None)
        self.labels = Labels(self.plot)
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
        self.labels.draw(marks)


class SpectrogramPlot(MapPlot):
    def __init__(self, layout: Any, where: str) -> None:
        super().__init__(layout, f"Doppler at the {where}", "Time (s)", "Doppler (Hz)")

    def show(self, shown: Spectrogram) -> None:
        self.draw(shown.level_db.T, shown.doppler_hz, shown.time_s)
        self.image.setLevels((0, max(20.0, float(shown.level_db.max()))))
        self.plot.setYRange(-shown.reach_hz, shown.reach_hz, padding=0)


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
        self._labels.draw([(p.real, p.imag, label(t)) for p, t in zip(places, tracks, strict=True)])


class ConstellationPlot:
    def __init__(self, layout: Any) -> None:
        self.plot = add_plot(layout, "", "In-phase", "Quadrature")
        self.plot.setAspectLocked(True)
        self.image = add_image(self.plot)

    def draw(self, cells: Cells) -> None:
        set_title(self.plot, cells.title)
        self.image.setImage(cells.density, levels=(0, cells.density.max() or 1))
        area = QtCore.QRectF(-cells.reach, -cells.reach, 2 * cells.reach, 2 * cells.reach)
        self.image.setRect(area)
        self.plot.setRange(area, padding=0)


def label(track: Mark) -> str:
    """Still objects can be many, and go without."""
    return str(track.id) if track.moving else ""


def track_table(tracks: Sequence[Mark]) -> str:
    """The first tracks' figures, as HTML."""
    rows = [(FAINT, "#", "m", "m/s", f"° ± {BAR_SIGMAS}σ")] + [
        (
            TEXT if t.moving else FAINT,
            label(t) or "still",
            f"{t.range_m:.1f}",
            f"{t.speed_mps:+.1f}",
            f"{t.angle_deg:+.1f} ± {BAR_SIGMAS * t.sigma_deg:.1f}",
        )
        for t in tracks[:_TRACKS_LISTED]
    ]
    cell = '<td align="right" style="color: {}; font-size: 9pt">{}</td>'.format
    lines = ("".join(cell(colour, text) for text in texts) for colour, *texts in rows)
    return f'<table cellspacing="0" cellpadding="4"><tr>{"</tr><tr>".join(lines)}</tr></table>'


def _from_above(range_m: Any, angle_deg: Any) -> Any:
    """Return across + j ahead."""
    return 1j * range_m * np.exp(-1j * np.radians(angle_deg))
