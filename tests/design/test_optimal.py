"""The optimal design: against cvxpy and AR-max, at its limits, and in the flowgraph."""

import re
from ast import literal_eval

import numpy as np
import pytest
from gnuradio import blocks, dfrc
from gnuradio.dfrc import design
from gnuradio.dfrc.phy import ofdm
from hypothesis import given, settings
from hypothesis import strategies as st

from design_support import beam, defective, gain_of, power_of
from support import complex_normal

LIMITS = [
    {"min_beam_gain": 0.7},
    {"max_crb_loss_db": 0.8},
    {"min_beam_gain": 0.6, "max_crb_loss_db": 0.8},
]


def assert_within_limits(found, min_beam_gain=0.0, max_crb_loss_db=np.inf, **arrays):
    """Judges by the precoder alone, with the radar package's CRB."""
    n_tx = found.precoder.shape[1]
    angles, floors, ceilings = np.broadcast_arrays(
        np.atleast_1d(found.theta_deg), min_beam_gain, max_crb_loss_db
    )
    assert power_of(found.precoder) <= 1 + 1e-9
    for angle, floor, ceiling in zip(angles, floors, ceilings, strict=True):
        ours, best = (
            design.crb(F, angle, **arrays)
            for F in (found.precoder, beam(n_tx, angle)[None, :, None])
        )
        assert gain_of(found.precoder, angle) >= floor - 1e-6
        assert 10 * np.log10(ours / best) <= ceiling + 1e-6


def rate_by_the_trace_form(H, theta_deg, noise_var, min_beam_gain=0.0, max_crb_loss_db=100.0):
    """The problem from the paper's full CRB in A = a aᴴ, sharing no code with the package."""
    import cvxpy as cp

    count, n_rx, n_tx = H.shape
    u, above, below = (beam(n_tx, theta_deg + step) for step in (0, 1e-3, -1e-3))
    A = np.outer(u, u.conj())
    slope = np.outer(above, above.conj()) - np.outer(below, below.conj())
    slope /= np.linalg.norm(slope @ u)
    Q = [cp.Variable((n_tx, n_tx), hermitian=True) for _ in H]
    R = sum(Q) / count
    wanted = 10 ** (-max_crb_loss_db / 10)
    fisher = [[cp.trace(x.conj().T @ y @ R) for y in (slope, A)] for x in (slope, A)]
    constraints = [each >> 0 for each in Q] + [
        cp.real(cp.trace(R)) <= 1,
        cp.real(cp.trace(A @ R)) >= min_beam_gain,
        cp.bmat(fisher) - np.diag([wanted, 0]) >> 0,
    ]
    pairs = zip(H / np.sqrt(noise_var), Q, strict=True)
    nats = sum(cp.log_det(np.eye(n_rx) + h @ q @ h.conj().T) for h, q in pairs) / count
    return cp.Problem(cp.Maximize(nats), constraints).solve(cp.CLARABEL) / np.log(2)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("shape", [(4, 2, 4), (3, 1, 3), (3, 3, 2)])
def test_matches_cvxpy(rng, shape, limits):
    H = complex_normal(rng, *shape)
    fast, reference = (
        design.solve(H, "optimal", 25.0, noise_var=0.1, solver=solver, **limits)
        for solver in design.SOLVERS
    )
    assert fast.rate == pytest.approx(reference.rate, abs=1e-5)
    assert fast.rate == pytest.approx(rate_by_the_trace_form(H, 25.0, 0.1, **limits), abs=1e-4)
    assert 0 <= fast.duality_gap < 1e-5
    assert_within_limits(fast, **limits)
    assert_within_limits(reference, **limits)


@pytest.mark.parametrize("defect", ["orthogonal", "flat", "all zero", "rank one"])
@pytest.mark.parametrize(
    ("theta_deg", "limits"),
    [
        *((20.0, limits) for limits in LIMITS),
        ([20.0, -30.0, 60.0], {"min_beam_gain": [0.3, 0.25, 0.2]}),
        ([20.0, -30.0], {"max_crb_loss_db": [3.0, 4.0]}),
    ],
)
def test_more_beams_than_streams_lose_nothing(rng, defect, theta_deg, limits):
    H = defective(rng, defect, 8, 1, 4)
    found = design.solve(H, "optimal", theta_deg, noise_var=0.1, **limits)
    assert_within_limits(found, **limits)
    assert found.duality_gap < 1e-4


def test_several_targets_match_cvxpy(rng):
    H = defective(rng, "flat", 6, 1, 3)
    limits = {"min_beam_gain": [0.35, 0.3], "max_crb_loss_db": 4.0}
    fast, reference = (
        design.solve(H, "optimal", [-30.0, 20.0], noise_var=0.1, solver=solver, **limits)
        for solver in design.SOLVERS
    )
    assert fast.rate == pytest.approx(reference.rate, abs=1e-4)
    assert_within_limits(fast, **limits)


def test_an_orthogonal_user_gets_what_the_floor_leaves(rng):
    H = defective(rng, "orthogonal", 4, 2, 4)
    found = design.solve(H, "optimal", 20.0, min_beam_gain=0.6)
    assert found.rate == pytest.approx(design.solve(H, rho=1, power=0.4).rate, abs=1e-5)


def test_one_stream_on_one_subcarrier_still_meets_its_limits(rng):
    H = complex_normal(rng, 1, 1, 4)
    limits = {"min_beam_gain": [0.3, 0.3, 0.2], "max_crb_loss_db": 7.5}
    assert_within_limits(design.solve(H, "optimal", [-40.0, 0.0, 35.0], **limits), **limits)
    with pytest.raises(ValueError, match="more beams than H"):
        design.solve(H[..., :2], "optimal", max_crb_loss_db=3.0, n_radar_rx=1)


@pytest.mark.parametrize(
    ("arrays", "ceiling_db"),
    [({"n_radar_rx": 2}, -4.0), ({"n_radar_rx": 8, "radar_spacing": 1.0}, 0.2)],
)
def test_the_ceiling_binds_with_another_receive_array(rng, arrays, ceiling_db):
    H = complex_normal(rng, 8, 2, 4)
    found = design.solve(H, "optimal", max_crb_loss_db=ceiling_db, **arrays)
    assert_within_limits(found, max_crb_loss_db=ceiling_db, **arrays)
    assert found.crb_loss_db == pytest.approx(ceiling_db, abs=1e-4)


@settings(max_examples=150)
@given(
    shape=st.tuples(st.integers(2, 9), st.integers(1, 4), st.integers(1, 8)),
    snr_db=st.floats(-10, 40),
    rho=st.floats(0, 1),
    theta_deg=st.floats(-80, 80),
    normalize=st.booleans(),
    seed=st.integers(0, 2**16),
)
def test_never_below_ar_max(shape, snr_db, rho, theta_deg, normalize, seed):
    H = complex_normal(np.random.default_rng(seed), *shape)
    common = theta_deg, rho, 10 ** (-snr_db / 10)
    rival = design.solve(H, "ar-max", *common, normalize=normalize)
    limits = {"min_beam_gain": rival.beam_gain, "max_crb_loss_db": rival.crb_loss_db}
    implied = design.solve(H, "optimal", *common, normalize=normalize)
    stated = design.solve(H, "optimal", *common, **limits)
    for found in (implied, stated):
        assert found.rate >= rival.rate * (1 - 1e-6)
        assert found.beam_gain >= rival.beam_gain - 1e-6
        assert found.crb_loss_db <= rival.crb_loss_db + 1e-6


@pytest.mark.parametrize("snr_db", [-200, -80, -50, -35, 100])
def test_far_outside_the_usual_snr(rng, snr_db):
    H = complex_normal(rng, 8, 2, 4)
    found = design.solve(H, "optimal", 20.0, noise_var=10 ** (-snr_db / 10), **LIMITS[2])
    assert_within_limits(found, **LIMITS[2])
    assert 0 < found.duality_gap < 5e-3 * found.rate


def test_gain_over_ar_max_as_printed(rng):
    ratios = []
    for H in complex_normal(rng, 60, 16, 2, 8):
        rival = design.solve(H, rho=0.3, noise_var=0.1, normalize=False)
        limits = {"min_beam_gain": rival.beam_gain}, {"max_crb_loss_db": rival.crb_loss_db}
        rates = [design.solve(H, "optimal", noise_var=0.1, **limit).rate for limit in limits]
        ratios.append(np.divide(rates, rival.rate))
    assert (np.mean(ratios, axis=0) >= [1.10, 1.18]).all()


@pytest.mark.parametrize(
    "asked",
    [
        {"max_crb_loss_db": -1.0},
        {"min_beam_gain": 1.2},
        {"min_beam_gain": 0.9, "max_crb_loss_db": -4.0, "n_radar_rx": 2},
        {"theta_deg": [-30.0, 20.0], "min_beam_gain": [0.8, 0.6]},
        {"theta_deg": [-30.0, 20.0], "max_crb_loss_db": 1.0},
        {"sector_deg": 60.0, "min_beam_gain": 0.8},
    ],
)
def test_a_refusal_names_the_nearest_limits_that_work(rng, asked):
    H = complex_normal(rng, 16, 2, 4)
    with pytest.raises(ValueError, match="cannot be met"):
        design.check_settings(4, scheme="optimal", **asked)
    with pytest.raises(ValueError, match="cannot be met") as refusal:
        design.solve(H, "optimal", **asked)
    pairs = re.findall(r"(\w+)=(\[.*?\]|\S+)", str(refusal.value).split("power. ")[1])
    offered = {name: literal_eval(text) for name, text in pairs}
    arrays = {"n_radar_rx": asked.get("n_radar_rx")}
    assert_within_limits(design.solve(H, "optimal", **asked | offered), **offered, **arrays)

    tighter = {k: np.add(v, 0.01 if k == "min_beam_gain" else -0.01) for k, v in offered.items()}
    with pytest.raises(ValueError, match="cannot be met"):
        design.solve(H, "optimal", **asked | tighter)


def test_limits_hold_across_a_sector(rng):
    found = design.solve(
        complex_normal(rng, 16, 2, 8), "optimal", 10.0, sector_deg=30, min_beam_gain=0.3
    )
    pattern = design.beam_pattern(found.precoder, np.linspace(-5, 25, 121))
    assert pattern[[0, 60, -1]].min() >= 0.3 - 1e-6
    assert 0.297 < pattern.min() < 0.301


def test_a_warm_start_is_shorter_and_ends_at_the_same_place(rng):
    H = complex_normal(rng, 52, 2, 4)
    earlier = design.solve(H + 0.03 * complex_normal(rng, *H.shape), "optimal", 20.5)
    cold, warm = (design.solve(H, "optimal", 20.0, warm_start=each) for each in (None, earlier))
    assert len(warm.history) < len(cold.history)
    assert warm.rate == pytest.approx(cold.rate, abs=1e-6)


def test_an_unrelated_warm_start_does_no_harm(rng):
    H = complex_normal(rng, 8, 2, 4)
    cold = design.solve(H, "optimal")
    for earlier in [
        design.solve(H, "isi-min"),
        design.solve(H[..., :3], "optimal", 50.0, 0.01, 1e3),
        design.solve(H, "optimal", [-20.0, 30.0]),
        design.solve(H, "optimal", min_beam_gain=0.99),
    ]:
        found = design.solve(H, "optimal", warm_start=earlier)
        assert found.rate == pytest.approx(cold.rate, abs=1e-6)


def test_the_flowgraph_sends_a_beam_that_meets_two_floors():
    waveform, angles, floors = dfrc.Waveform(), [-40.0, 25.0], [0.3, 0.45]
    station = {"scheme": "optimal", "theta_deg": angles, "min_beam_gain": floors}
    loop = dfrc.SimulatedLoop(waveform, base_station=station, n_frames=60, seed=1)
    sinks = [blocks.vector_sink_c() for _ in range(waveform.n_tx)]
    for port, sink in enumerate(sinks):
        loop.connect((loop.base_station, port), sink)
    loop.run()

    frames = np.array([sink.data() for sink in sinks]).reshape(
        waveform.n_tx, -1, waveform.frame_len
    )
    cells = ofdm.demodulate(waveform, frames[:, 10:55])[:, :, waveform.payload][..., waveform.bins]
    sent = cells.reshape(waveform.n_tx, -1).T[:, :, None]
    measured = [gain_of(sent, angle) / power_of(sent) for angle in angles]
    # Both floors bind, and 187,000 random symbols measure a gain to about 0.3%.
    assert measured == pytest.approx(floors, rel=0.01)
