"""From whatever names a channel to its model."""

import os

from numpy.typing import ArrayLike

from .. import checks
from .fading import MODELS, Fading
from .trace import Trace

Channel = str | os.PathLike[str] | Fading | Trace | ArrayLike


def names_a_file(channel: Channel) -> bool:
    """Whether ``channel`` is meant as a path, even if nothing is there."""
    if isinstance(channel, str) and channel not in MODELS:
        return "." in channel or os.sep in channel or os.path.exists(channel)
    return isinstance(channel, os.PathLike)


def channel_model(channel: Channel) -> Fading | Trace:
    """Return the model for a name, a CSI file, an ``H`` array, or a model itself."""
    if isinstance(channel, Fading | Trace):
        return channel
    if isinstance(channel, str | os.PathLike):
        if names_a_file(channel):
            return Trace.read(channel)
        return Fading(checks.choice("channel, unless it is a file,", channel, MODELS))
    return Trace(channel)
