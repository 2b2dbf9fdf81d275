"""Sensing at a receiver that shares no clock with the transmitter, with the radar's stages.

In its cubes, range stands for half of a path's extra length, and speed for how fast that grows.
"""

from .alignment import Aligner, align
from .processor import BistaticRadar, BistaticReport, BistaticTrack, check_rate

__all__ = ["Aligner", "BistaticRadar", "BistaticReport", "BistaticTrack", "align", "check_rate"]
