"""A stored or given precoder, checked against the waveform."""

import os
from typing import Any

import numpy as np

from ... import formats
from ...phy.waveform import Waveform

_CURE = "`dfrc design --preset` designs on a waveform's subcarriers"


def fixed_design(waveform: Waveform, design: Any) -> tuple[np.ndarray, bool] | None:
    """Return the precoder and its ``one_tap`` from a file, a design or an array; None for none."""
    if isinstance(design, str | os.PathLike):
        design = formats.load_design(design) if design else None
    if design is None:
        return None
    precoder = np.asarray(getattr(design, "precoder", design))
    shape = waveform.n_subcarriers, waveform.n_tx, waveform.n_streams
    if precoder.shape != shape:
        raise ValueError(
            f"design must have a precoder of shape {shape} [subcarrier, tx, stream] for this "
            f"waveform, got {precoder.shape}; {_CURE}"
        )
    if precoder.dtype.kind not in "iufc" or not np.isfinite(precoder).all():
        raise ValueError("design must have a precoder of finite numbers")
    stored = getattr(design, "subcarriers", None)
    if stored is not None and not np.array_equal(stored, waveform.subcarriers):
        raise ValueError(
            f"design is for other subcarriers ({stored[0]} to {stored[-1]}) than the waveform's "
            f"({waveform.subcarriers[0]} to {waveform.subcarriers[-1]}); {_CURE}"
        )
    return precoder.astype(np.complex64), bool(getattr(design, "one_tap", False))
