"""A trial on the mathematics: one channel, known exactly, and one design."""

import numpy as np

from ... import design
from ..symbol_errors import stream_error_rates
from .point import Point

KEYS = ("normalize",)
TRIALS_PER_TASK = 25


def _keywords(point: Point) -> dict:
    settings = point.design_settings().keywords(point.waveform())
    noise_var = 10 ** (-point.snr_db() / 10)
    return {**settings, **point.given(KEYS), "noise_var": noise_var}


def check(point: Point) -> None:
    design.check_settings(point.waveform().n_tx, **_keywords(point))


def trial(point: Point, rng: np.random.Generator) -> dict[str, float]:
    found = design.solve(point.channel().draw(point.waveform(), rng), **_keywords(point))
    errors = stream_error_rates(found, rng, unit_taps=point["normalize"] is False)
    live = found.precoder.any(axis=1)
    return {
        "rate": found.rate,
        "ser": float(errors[live].mean()) if live.any() else np.nan,
        "streams": float(live.sum(axis=1).mean()),
        "beam_gain": found.beam_gain,
        "crb_loss_db": found.crb_loss_db,
    }
