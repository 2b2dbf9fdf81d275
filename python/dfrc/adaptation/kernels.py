"""The design loop's kernels in C++; ``plain.py`` says what each one does."""

from ..bindings import adaptation as _compiled

append_turned = _compiled.append_turned
eigenmodes = _compiled.eigenmodes
likeliest_model = _compiled.likeliest_model
load_bits = _compiled.load_bits
mean_losses = _compiled.mean_losses
