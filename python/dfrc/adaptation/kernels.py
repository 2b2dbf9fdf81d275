"""The design loop's kernels in C++; ``plain.py`` says what each one does."""

from ..bindings import adaptation as _compiled

append_turned = _compiled.append_turned
load_bits = _compiled.load_bits
mean_losses = _compiled.mean_losses
predict = _compiled.predict
to_eigenmodes = _compiled.to_eigenmodes
