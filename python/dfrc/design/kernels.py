"""The design's kernels in C++; ``plain.py`` says what each one does."""

from ..bindings import design as _compiled

add_errors = _compiled.add_errors
align_phases = _compiled.align_phases
ar_max_weights = _compiled.ar_max_weights
beam_powers = _compiled.beam_powers
combine = _compiled.combine
dual_function = _compiled.dual_function
eigh = _compiled.eigh
gram = _compiled.gram
least_ridge = _compiled.least_ridge
matmul = _compiled.matmul
mean_log_det = _compiled.mean_log_det
modes = _compiled.modes
precode = _compiled.precode
raise_modes = _compiled.raise_modes
water_fill = _compiled.water_fill
