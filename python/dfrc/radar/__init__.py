"""Radar mathematics: arrays in, arrays out."""

from ..antennas.array import steering
from ..antennas.crb import angle_crb
from .bistatic import BistaticRadar, align
from .cube import Cube
from .detector import Detector
from .objects import Object
from .processor import Radar
from .sighting import Sighting
from .spectrogram import spectrogram
from .textbook import textbook
from .tracker import Tracker

__all__ = [
    "BistaticRadar",
    "Cube",
    "Detector",
    "Object",
    "Radar",
    "Sighting",
    "Tracker",
    "align",
    "angle_crb",
    "spectrogram",
    "steering",
    "textbook",
]
