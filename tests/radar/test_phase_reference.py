"""Without leakage, what the mean of a moving echo leaves is no reference for phase noise."""

import numpy as np
import pytest
from gnuradio import dfrc


@pytest.mark.parametrize("seed", range(3))
def test_a_target_that_turns_about_once_in_an_interval_keeps_its_speed(seed):
    loop = dfrc.SimulatedLoop(
        dfrc.Waveform(n_tx=3),
        base_station={"radar": {"cpi_frames": 8}},
        scene={"targets": [(40, 5, 10), (80, -9, -20)]},
        n_frames=320,
        seed=seed,
    )
    loop.run()
    for report in loop.base_station.radar.history[:40]:
        speeds = sorted(each.speed_mps for each in report.detections if each.verified)
        np.testing.assert_allclose(speeds, [-9, 5], atol=0.3)
