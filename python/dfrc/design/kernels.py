"""The kernels that the fast solvers call."""

from .plain import align_phases, combine, eigh, matmul, mean_log_det, modes, water_fill

__all__ = ["align_phases", "combine", "eigh", "matmul", "mean_log_det", "modes", "water_fill"]
