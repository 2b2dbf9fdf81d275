"""Fading models, measured traces, traced paths, targets, bodies and impairments, as arrays."""

from .bistatic import BistaticPath, UserPlace
from .bodies import Body, Car, Drone, Part, Tree, Walker
from .choose import channel_model
from .fading import MODELS, Fading
from .front_end import EFFECTS, FrontEnd
from .impairments import Impairments
from .targets import RadarBudget, Target
from .trace import Trace

__all__ = [
    "EFFECTS",
    "MODELS",
    "BistaticPath",
    "Body",
    "Car",
    "Drone",
    "Fading",
    "FrontEnd",
    "Impairments",
    "Part",
    "RadarBudget",
    "Target",
    "Trace",
    "Tree",
    "UserPlace",
    "Walker",
    "channel_model",
]
