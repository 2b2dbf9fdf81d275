"""Radar mathematics: arrays in, arrays out."""

from ..antennas.array import steering
from ..antennas.crb import angle_crb
from .processor import Radar

__all__ = ["Radar", "angle_crb", "steering"]
