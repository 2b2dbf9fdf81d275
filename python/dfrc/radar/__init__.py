"""Radar mathematics: arrays in, arrays out."""

from ..antennas.array import steering
from ..antennas.crb import angle_crb
from .cube import Cube
from .detector import Detector
from .objects import Object
from .processor import Radar
from .sighting import Sighting
from .textbook import textbook
from .tracker import Tracker

__all__ = [
    "Cube",
    "Detector",
    "Object",
    "Radar",
    "Sighting",
    "Tracker",
    "angle_crb",
    "steering",
    "textbook",
]
