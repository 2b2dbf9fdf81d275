"""Fading models, measured traces, targets and impairments. Arrays in, arrays out."""

from .choose import channel_model
from .fading import MODELS, Fading
from .impairments import Impairments
from .targets import RadarBudget, Target
from .trace import Trace

__all__ = ["MODELS", "Fading", "Impairments", "RadarBudget", "Target", "Trace", "channel_model"]
