"""A trial on the mathematics: each user's channel, known exactly, and the design for them."""

from typing import Any

import numpy as np

from ... import design
from ..symbol_errors import stream_error_rates
from .point import Point

KEYS = ("normalize",)
TRIALS_PER_TASK = 25

_METRICS = ("rate", "beam_gain", "crb_loss_db")
_STARTS = 2  # of the search for several users; more add little over many subcarriers


def _keywords(point: Point) -> dict[str, Any]:
    settings = point.design_settings().keywords(point.waveform())
    return {**settings, **point.given(KEYS), "noise_var": 10 ** (-point.snr_db() / 10)}


def check(point: Point) -> None:
    if point.waveform().access != "sdma":
        design.check_settings(point.waveform().n_tx, **_keywords(point))
    elif point["scheme"] == "strict" or point.given(KEYS):
        raise ValueError('on the mathematics, scheme "strict" and normalize do not go with "sdma"')


def _channels(point: Point, rng: np.random.Generator) -> np.ndarray:
    """[user, subcarrier, rx, tx]. A path file's are taken at a random moment of its motion."""
    waveform = point.waveform()
    if traced := point.traced():
        sample = rng.uniform(0, traced.turn_s) * waveform.sample_rate
        return np.array([link.response(waveform, sample) for link in traced.links])
    return np.array([point.channel().draw(waveform, rng) for _ in range(waveform.n_users)])


def _shared(point: Point, channels: np.ndarray) -> dict[str, float]:
    waveform, keywords = point.waveform(), _keywords(point)
    if keywords["scheme"] in ("ar-max", "optimal"):
        keywords["scheme"] = "wmmse"  # at the beam that they would give
    n_streams = max(min(waveform.n_streams, waveform.n_tx // waveform.n_users), 1)
    found = design.solve_users(channels, **keywords, n_streams=n_streams, n_starts=_STARTS)
    return {name: getattr(found, name) for name in _METRICS}


def _alone(point: Point, H: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    found = design.solve(H, **_keywords(point))
    errors = stream_error_rates(found, rng, unit_taps=point["normalize"] is False)
    live = found.precoder.any(axis=1)
    return {
        "rate": found.rate,
        "ser": float(errors[live].mean()) if live.any() else np.nan,
        "streams": float(live.sum(axis=1).mean()),
        "beam_gain": found.beam_gain,
        "crb_loss_db": found.crb_loss_db,
    }


def trial(point: Point, rng: np.random.Generator) -> dict[str, float]:
    waveform, channels = point.waveform(), _channels(point, rng)
    if waveform.access == "sdma":
        return _shared(point, channels)
    if waveform.access == "ofdma":
        owners = waveform.group_users[waveform.groups]
        return _alone(point, channels[owners, np.arange(waveform.n_subcarriers)], rng)
    turns = [_alone(point, H, rng) for H in channels]
    return {name: float(np.mean([turn[name] for turn in turns])) for name in turns[0]}
