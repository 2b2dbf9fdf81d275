"""What from_sionna makes of the arrays and the carrier. tests/scene/test_sionna.py runs Sionna."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.dfrc.formats.paths_sionna import from_sionna


def array(y, z=0, polarisations=1):
    places = np.array(np.broadcast_arrays(0, y, z), np.float32)
    return SimpleNamespace(normalized_positions=places, num_ant=polarisations * places.shape[1])


LINE = array([-0.25, 0.25])


def paths(tx=LINE, rx=LINE, carrier_hz=5.8e9):
    """One path, with the attributes and shapes of Sionna RT 2.2's Paths."""
    gains, delays = np.full((1, rx.num_ant, 1, tx.num_ant, 1, 1), 1e-6), np.zeros((1, 1, 1))
    return SimpleNamespace(
        cir=lambda **_: (gains, delays),
        doppler=delays,
        num_tx=1,
        synthetic_array=True,
        tx_array=tx,
        rx_array=rx,
        _frequency=np.float32([carrier_hz]),
    )


def test_the_spacings_and_the_carrier_come_from_the_paths():
    line = array([-0.7, 0, 0.7])
    file = from_sionna(echo=paths(line, array([-1, 1])), users=paths(line, array(0, [0, 1], 2)))
    assert (file.carrier_hz, file.spacing, file.radar_spacing) == (5.8e9, 0.7, 2)
    assert from_sionna(carrier_hz=np.float32([5.8e9]), echo=paths(array([0]))).spacing is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"echo": paths(array([0, 0, 1, 1], [0, 1, 0, 1]))}, "tx_array has several rows"),
        ({"users": paths(array(0, [0, 0.5]))}, "tx_array is upright"),
        ({"echo": paths(rx=array([0, 0.5], 0, 2))}, "rx_array is dual-polarised"),
        ({"echo": paths(array([0, 0.5, 2]))}, "does not step evenly"),
        ({"echo": paths(array([0.5, 0]))}, "does not step evenly"),
        ({"echo": paths(), "users": paths(array([0, 1]))}, "share one tx_array"),
        ({"echo": paths(), "carrier_hz": 3.5e9}, r"carrier_hz is 3.5e\+09 .* echo is 5.8e\+09"),
        ({"echo": paths(), "users": paths(carrier_hz=3.5e9)}, r"users is 3.5e\+09"),
        ({"echo": paths(), "carrier_hz": "5.8 GHz"}, "carrier_hz must be"),
        ({"echo": "paths.npz"}, "must be Sionna RT's Paths"),
        ({}, "echo, users or both"),
    ],
)
def test_what_a_path_file_cannot_hold_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        from_sionna(**arguments)
