"""Per-subcarrier precoders that trade a user's rate against a radar's accuracy.

Channels are [subcarrier, rx, tx] and precoders [subcarrier, tx, stream]. Problem names (OP1 to
OP11) are those of Liu et al., "Joint Waveform Design for MIMO-OFDM DFRC Systems".
"""

from .metrics import (
    beam_pattern,
    covariance,
    crb,
    isi_power,
    joint_rate,
    one_tap_rate,
    pattern_nmse,
)
from .multiuser.result import UsersDesign
from .multiuser.schemes import USERS_SCHEMES, solve_users
from .options import DesignSettings
from .result import Design
from .schemes import check_settings, evaluate, solve
from .settings import SCHEMES, SOLVERS

__all__ = [
    "SCHEMES",
    "SOLVERS",
    "USERS_SCHEMES",
    "Design",
    "DesignSettings",
    "UsersDesign",
    "beam_pattern",
    "check_settings",
    "covariance",
    "crb",
    "evaluate",
    "isi_power",
    "joint_rate",
    "one_tap_rate",
    "pattern_nmse",
    "solve",
    "solve_users",
]
