"""A study's results as a table, and as a plot for each metric."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..charts import Chart, Curve
from ..estimates import Estimate, estimate
from ..tables import write_csv
from .journal import Metrics
from .study import Study

_LABELS = {
    "rate": "Rate of the design (bit/s/Hz)",
    "ser": "Symbol error rate of uncoded QPSK",
    "streams": "Streams with power, per subcarrier",
    "beam_gain": "Beam gain",
    "crb_loss_db": "CRB above the radar-only design's (dB)",
    "goodput": "Goodput (bit/s/Hz)",
    "block_error_rate": "Block error rate",
    "detection_rate": "Share of reports that find the target",
    "angle_error_deg": "RMS angle error (degrees)",
    "crb_deg": "Root of the CRB (degrees)",
    "snr_db": "SNR (dB)",
    "rho": "Trade-off factor ρ",
}
_LOG_FLOORS = {"ser": 1e-6, "angle_error_deg": 1e-9, "crb_deg": 1e-9}
_NAMED_BY_VALUE = ("scheme", "channel", "engine", "paths", "access")
_MOST_CURVES = 66

Summary = list[dict[str, Estimate]]


def summarise(results: list[list[Metrics]]) -> Summary:
    """For each point, an estimate of every metric that any point has."""
    names = dict.fromkeys(name for trials in results for name in trials[0])
    return [
        {
            name: estimate(
                [metrics.get(name, math.nan) for metrics in trials],
                least=-math.inf if name.endswith("_db") else 0,
            )
            for name in names
        }
        for trials in results
    ]


def rows(study: Study, summary: Summary) -> list[dict[str, Any]]:
    """For each point, the swept settings and then each metric's mean and interval."""
    table = []
    for point, estimates in zip(study.points, summary, strict=True):
        row = {key: point[key] for key in study.swept} | {"trials": study.trials}
        for name, (mean, low, high, _) in estimates.items():
            row |= {name: float(mean), f"{name}_low": float(low), f"{name}_high": float(high)}
        table.append(row)
    return table


def _curves(study: Study, x: str, summary: Summary, metric: str) -> list[Curve]:
    """One for each combination of the other swept keys: the scheme's colour, the others' dash."""
    others = sorted((key for key in study.swept if key != x), key=lambda key: key != "scheme")
    is_numeric = all(type(value) in (int, float) for value in study.values[x])
    members: dict[tuple[int, ...], list[tuple[Any, Estimate]]] = defaultdict(list)
    for point, estimates in zip(study.points, summary, strict=True):
        choice = tuple(study.values[key].index(point[key]) for key in others)
        members[choice].append((point[x] if is_numeric else str(point[x]), estimates[metric]))
    variants = sorted({choice[1:] for choice in members})
    curves = []
    for choice, points in sorted(members.items()):
        label = ", ".join(
            f"{'' if key in _NAMED_BY_VALUE else f'{key} = '}{study.values[key][index]}"
            for key, index in zip(others, choice, strict=True)
        )
        places, estimates_along = zip(*sorted(points) if is_numeric else points, strict=True)
        y = Estimate._make(np.transpose(estimates_along))
        if np.isfinite(y.mean).any():
            colour = choice[0] if choice else 0
            curves.append(Curve(label, places, y, colour, variants.index(choice[1:])))
    return curves


def save(study: Study, summary: Summary, folder: Path) -> list[Path]:
    """Write the table, and the plots if there is something to plot against."""
    table = rows(study, summary)
    paths = [folder / "results.csv"]
    write_csv(paths[0], list(table[0]), (list(row.values()) for row in table))
    for metric in summary[0]:
        if study.x and (curves := _curves(study, study.x, summary, metric)):
            cut = f" (the first {_MOST_CURVES} curves)" if len(curves) > _MOST_CURVES else ""
            paths.append(folder / f"{metric}.png")
            Chart(
                title=study.title + cut,
                x_name=study.x,
                x_label=_LABELS.get(study.x, study.x),
                y_name=metric,
                y_label=_LABELS[metric],
                curves=curves[:_MOST_CURVES],
                log_floor=_LOG_FLOORS.get(metric),
            ).save_picture(paths[-1])
    return paths
