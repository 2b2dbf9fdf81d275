"""Radar mathematics: arrays in, arrays out."""

from ..antennas.array import steering
from ..antennas.crb import angle_crb
from .cube import Cube
from .processor import Radar

__all__ = ["Cube", "Radar", "angle_crb", "steering"]
