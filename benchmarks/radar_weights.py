"""Fit the weights by which the radar tells objects from their bounces, for ``radar/objects.py``.

Trace the streets with ``examples/trace_street.py FOLDER --seeds ...``. Judge the result on others.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc.radar import objects, processor, sighting
from radar_streets import GATE, place, run_street
from scipy.optimize import minimize
from scipy.special import expit

WEAKEST_DB = -30.0  # a target with less of a direct echo is hidden, and what is found is its image
# The ridge: a weight of one in this many dB is as unlikely beforehand as one standard deviation.
SCALE_DB = 10.0


def labelled(
    found: Sequence[objects.Candidate], targets: Sequence[dfrc.Target]
) -> Iterator[tuple[objects.Clues, bool]]:
    """The strongest direction near a target is that target. The others near it teach nothing."""
    ways = [each.way for each in found]
    places = [(w.range_m, w.speed_mps, np.degrees(np.arcsin(np.clip(w.sine, -1, 1)))) for w in ways]
    labels: dict[int, bool | None] = {}
    for target in targets:
        apart = [np.abs((each - place(target)) / GATE).max() for each in places]
        near = {i: ways[i].energy / (1 if a < 1 else 10) for i, a in enumerate(apart) if a < 2}
        if near and target.power_db > WEAKEST_DB:
            labels |= dict.fromkeys(near) | {max(near, key=near.__getitem__): True}
    for index, each in enumerate(found):
        if each.clues and (label := labels.get(index, False)) is not None:
            yield each.clues, label


def examples(path: Path, n_reports: int) -> Iterator[tuple[objects.Clues, bool]]:
    with mock.patch.object(processor, "pick", wraps=objects.pick) as pick:
        loop = run_street(path, n_reports)
    for report, call in zip(loop.base_station.radar.history, pick.call_args_list, strict=True):
        moving = [
            each
            for each in objects.candidates(*call.args)
            if not each.body.is_still and abs(each.way.speed_mps) > sighting.STILL_MPS
        ]
        yield from labelled(
            moving, loop.scene.true_targets(report.first_frame + report.n_frames / 2)
        )


def regress(clues: np.ndarray, is_object: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the weights and the bias of a logistic regression with a ridge."""
    mean = clues.mean(axis=0)
    inputs = np.column_stack([(clues - mean) / SCALE_DB, np.ones(len(clues))])

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds = inputs @ weights
        surprise = np.logaddexp(0, np.where(is_object, -log_odds, log_odds)).sum()
        return surprise + weights @ weights / 2, (expit(log_odds) - is_object) @ inputs + weights

    best = minimize(cost, np.zeros(inputs.shape[1]), jac=True).x
    return best[:-1] / SCALE_DB, best[-1] - best[:-1] @ mean / SCALE_DB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path, nargs="+", help="path files")
    parser.add_argument("--reports", type=int, default=12, help="for each street")
    args = parser.parse_args()
    rows = [row for path in args.streets for row in examples(path, args.reports)]
    clues, is_object = map(np.array, zip(*rows, strict=True))
    weights, bias = regress(clues, is_object)
    print(f"# {is_object.sum()} objects among {len(rows)} directions")
    print(f"WEIGHTS = Clues{tuple(weights.round(3).tolist())}\nBIAS = {bias:.2f}")


if __name__ == "__main__":
    main()
