"""Fading models, measured traces, traced paths, targets and impairments. Arrays in, arrays out."""

from .choose import channel_model
from .fading import MODELS, Fading
from .front_end import EFFECTS, FrontEnd
from .impairments import Impairments
from .targets import RadarBudget, Target
from .trace import Trace

__all__ = [
    "EFFECTS",
    "MODELS",
    "Fading",
    "FrontEnd",
    "Impairments",
    "RadarBudget",
    "Target",
    "Trace",
    "channel_model",
]
