"""The optimal design's rate over AR-max's, at the same beam gain and at the same exact CRB."""

import numpy as np
from gnuradio.dfrc import design

CHANNELS = 200
SETTINGS = {"rho": 0.3, "noise_var": 0.1}


def ratios(H: np.ndarray) -> list[float]:
    """At the same gain, then the same CRB; against AR-max as printed, then with power restored."""
    rivals = [design.solve(H, normalize=restored, **SETTINGS) for restored in (False, True)]
    limits = [{"min_beam_gain": rival.beam_gain} for rival in rivals]
    limits += [{"max_crb_loss_db": rival.crb_loss_db} for rival in rivals]
    optima = [design.solve(H, "optimal", **limit, **SETTINGS) for limit in limits]
    gains = [best.rate / rival.rate for best, rival in zip(optima, 2 * rivals, strict=True)]
    return [*gains, optima[-1].beam_gain / rivals[-1].beam_gain]


def main() -> None:
    rng = np.random.default_rng(0)
    print("array   same gain: printed restored   same CRB: printed restored   beam gain kept")
    for n_tx, n_rx in [(4, 2), (8, 2), (16, 4), (20, 10)]:
        parts = rng.normal(size=(CHANNELS, 16, n_rx, n_tx, 2)) / np.sqrt(2)
        means = np.mean([ratios(H) for H in parts.view(complex)[..., 0]], axis=0)
        print(f"{n_tx:2}×{n_rx:<2}", "{:20.3f} {:8.3f} {:19.3f} {:8.3f} {:16.2f}".format(*means))


if __name__ == "__main__":
    main()
