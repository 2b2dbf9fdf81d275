"""The steering vectors, under the path by which users' schemes import them."""

from ..antennas.array import positions, steering, steering_derivative

__all__ = ["positions", "steering", "steering_derivative"]
