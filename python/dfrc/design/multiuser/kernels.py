"""The multi-user design's kernels in C++; ``plain.py`` says what each one does."""

from ...bindings import design as _compiled

lmmse_sinr = _compiled.lmmse_sinr
user_rates = _compiled.user_rates
wmmse_directions = _compiled.wmmse_directions
