"""Curves with their confidence intervals, as a picture and as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..formats.atomic import atomic_path
from .estimates import Estimate
from .tables import write_csv

_LINES = ("-", "--", ":", "-.")
_MARKERS = "os^Dv<>ph*"
_MOST_MARKERS = 25
_LEGEND_ROWS = 22


class Curve(NamedTuple):
    """One line. ``colour`` and ``dash`` count through the colours and the kinds of dash."""

    label: str
    x: Sequence[Any] | np.ndarray
    y: Estimate
    colour: int = 0
    dash: int = 0


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Curves over one pair of axes.

    Attributes:
        x_name, y_name: the table's columns.
        log_floor: draws the y axis in decades, down to no less than this.
    """

    title: str
    x_name: str
    x_label: str
    y_name: str
    y_label: str
    curves: Sequence[Curve]
    log_floor: float | None = None

    def save_table(self, path: Path) -> None:
        header = ["curve", self.x_name, self.y_name, "ci95_low", "ci95_high", "trials"]
        points = [(c.label, *point) for c in self.curves for point in zip(c.x, *c.y, strict=True)]
        write_csv(path, header, points)

    def save_picture(self, path: Path, *, dpi: int = 130) -> None:
        # Labels may be a user's text, in which a dollar sign is not mathematics.
        with matplotlib.rc_context({"text.parse_math": False, "font.size": 10}):
            columns = 1 + (len(self.curves) - 1) // _LEGEND_ROWS
            figure = Figure(figsize=(6.4, 4.4))
            axes = figure.subplots()
            lines = [_draw(axes, curve) for curve in self.curves]
            self._set_scales(axes)
            axes.set(xlabel=self.x_label, ylabel=self.y_label)
            axes.set_title(self.title, fontsize=10, loc="left")
            axes.grid(alpha=0.3)
            if any(labels := [curve.label for curve in self.curves]):
                place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncol": columns}
                legend = axes.legend(lines, ["?"] * len(lines), fontsize=9, frameon=False, **place)
                for text, label in zip(legend.get_texts(), labels, strict=True):
                    text.set_text(label)  # given above, one that starts with _ would be hidden
            with atomic_path(path) as scratch:
                figure.savefig(scratch, dpi=dpi, bbox_inches="tight")

    def _set_scales(self, axes: Axes) -> None:
        if all(isinstance(x, int | np.integer) for curve in self.curves for x in curve.x):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        means = np.concatenate([curve.y.mean for curve in self.curves])
        means = means[np.isfinite(means)]
        if self.log_floor is not None and np.any(means > self.log_floor):
            axes.set_yscale("log")
            axes.set_ylim(max(means.min() / 2, self.log_floor), 2 * means.max())
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("{x:g}" if means.max() < 3 * means.min() else "")


def _draw(axes: Axes, curve: Curve) -> Any:
    colour = f"C{curve.colour}"
    marker = _MARKERS[(curve.colour + curve.dash) % len(_MARKERS)]
    (line,) = axes.plot(
        curve.x,
        curve.y.mean,
        color=colour,
        linestyle=_LINES[curve.dash % len(_LINES)],
        linewidth=1.4,
        marker=marker if len(curve.x) <= _MOST_MARKERS else "",
        markersize=5 if len(curve.x) > 1 else 9,
        markerfacecolor="none" if curve.dash else colour,
    )
    axes.fill_between(curve.x, curve.y.low, curve.y.high, color=colour, alpha=0.18, linewidth=0)
    return line
