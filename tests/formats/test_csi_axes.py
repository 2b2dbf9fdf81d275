"""Whatever the order of the axes and however many have one entry: the right array, or an error."""

import math

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc import design
from gnuradio.dfrc.formats import read_csi, save_design
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from csi_files import mat73, multipath, whole_numbers
from support import complex_normal

USUAL = ("snapshot", "subcarrier", "rx", "tx")
SHAPES = st.tuples(*map(st.sampled_from, ([1, 2, 14, 30], [1, 3, 16, 56], [1, 2, 4], [1, 4, 32])))
ORDERS = st.permutations(range(4))
IDLE_PLACES = st.lists(st.integers(0, 4), max_size=3)


def save(folder, array, kind="npy"):
    path = folder / f"H.{kind}"
    if kind == "npy":
        np.save(path, array)
    elif kind == "h5":
        with h5py.File(path, "w") as file:
            file["set/H"] = array
    else:
        while array.ndim > 2 and array.shape[-1] == 1:  # as MATLAB does
            array = array[..., 0]
        mat73(path, H=array) if kind == "v73" else scipy.io.savemat(path, {"H": array})
    return path


def shuffled(H, order, idle_places=()):
    """The array in this order with further axes of one entry, and the name of each axis."""
    array, names = H.transpose(order), [USUAL[axis] for axis in order]
    for place in idle_places:
        array = np.expand_dims(array, place)
        names.insert(place, "other")
    return array, names


def check_every_axis_named(folder, kind, shape, order, idle_places, part_at, user_at):
    H = whole_numbers(np.random.default_rng(0), *shape) + 0.5
    array, names = shuffled(H, order, idle_places)
    if user_at is not None:
        array = np.stack([-array, array, 2 * array], user_at)
        names.insert(user_at, "user:1")
    if part_at is not None:
        array = np.stack([array.real, array.imag], part_at)
        names.insert(part_at, "part")
    np.testing.assert_array_equal(read_csi(save(folder, array, kind), axes=names).channel, H)


@settings(max_examples=200)
@given(
    st.sampled_from(["npy", "mat"]),
    SHAPES,
    ORDERS,
    IDLE_PLACES,
    *[st.none() | st.integers(0, 4)] * 2,
)
def test_naming_every_axis_always_works(tmp_path, kind, shape, order, idle, part_at, user_at):
    # One subcarrier beside a long axis passes for a slip, once MATLAB has dropped an axis.
    assume(kind == "npy" or shape[1] > 1 or max(shape) < 24 or (shape[order[-1]] > 1 and not idle))
    check_every_axis_named(tmp_path, kind, shape, order, idle, part_at, user_at)


@pytest.mark.parametrize("kind", ["h5", "v73"])
def test_naming_every_axis_works_in_hdf5(tmp_path, kind):
    check_every_axis_named(tmp_path, kind, (3, 16, 2, 1), (2, 1, 0, 3), [1], None, 0)


@settings(max_examples=500)
@given(st.sampled_from(["npy", "mat"]), SHAPES, ORDERS, IDLE_PLACES)
def test_idle_axes_left_unnamed_give_the_right_array_or_an_error(
    tmp_path, kind, shape, order, idle
):
    H = whole_numbers(np.random.default_rng(0), *shape) + 0.5
    array, _ = shuffled(H, order, idle)
    # If MATLAB drops as many axes as are idle, the file is a right one of another channel.
    assume(kind == "npy" or not idle or math.prod(array.shape[4:]) > 1)
    try:
        csi = read_csi(save(tmp_path, array, kind), axes=[USUAL[axis] for axis in order])
    except ValueError as error:
        assert "--axes" in str(error) and 1 in shape
    else:
        np.testing.assert_array_equal(csi.channel, H)


@settings(max_examples=150)
@given(
    SHAPES, st.sampled_from([52, 120]), ORDERS, st.sampled_from([0, 0.02, 0.3]), st.integers(0, 99)
)
def test_without_axes_frequency_is_found_or_asked_for(tmp_path, shape, tones, order, drift, seed):
    """Nothing in the numbers tells rx from tx, or a long, smooth trace from a wide band."""
    rng = np.random.default_rng(seed)
    phases = drift * np.arange(min(shape[0], 14))[:, None, None, None]
    first, second = (multipath(rng, tones, *shape[2:]) for _ in range(2))
    array, names = shuffled(np.cos(phases) * first + np.sin(phases) * second, order)
    try:
        csi = read_csi(save(tmp_path, array))
    except ValueError as error:
        assert "--axes" in str(error) and tuple(names) != USUAL
    else:
        assert names[1] == "subcarrier"
        np.testing.assert_array_equal(csi.channel, array)


@pytest.mark.parametrize("n_rx", [1, 2])
def test_sionnas_seven_axes(tmp_path, n_rx):
    H = np.repeat(multipath(np.random.default_rng(0), 56, n_rx, 4)[None], 14, 0)
    path = save(tmp_path, H.transpose(2, 3, 0, 1)[None, None, :, None])
    with pytest.raises(ValueError, match="--axes, such as") as refusal:
        read_csi(path)
    suggested = str(refusal.value).split("such as ")[1].split()[0]
    for axes in (suggested, "rx,tx,snapshot,subcarrier"):
        np.testing.assert_array_equal(read_csi(path, axes=axes).channel, H)


def moving_channel(seed, n_snapshots, n_tones, n_rx, n_tx, n_paths=12, spread_s=60e-9):
    """[snapshot, subcarrier, rx, tx] of paths between two lines of antennas."""
    rng = np.random.default_rng(seed)
    steps = [
        rng.uniform(-0.02, 0.02, n_paths),
        -312.5e3 * rng.exponential(spread_s, n_paths),
        *rng.uniform(-0.5, 0.5, (2, n_paths)),
    ]
    sizes = n_snapshots, n_tones, n_rx, n_tx
    turns = [np.exp(2j * np.pi * np.outer(range(n), s)) for n, s in zip(sizes, steps, strict=True)]
    return np.einsum("p,sp,kp,rp,tp->skrt", complex_normal(rng, n_paths), *turns, optimize=True)


def suggestion(path):
    try:
        read_csi(path)
    except ValueError as error:
        assert "--axes" in str(error)
        return str(error).partition("such as ")[2].partition(" ")[0]


@pytest.mark.parametrize(
    ("order", "idle", "axes"),
    [
        ((2, 3, 0, 1), [0, 2], "user,rx,station,tx,snapshot,subcarrier"),
        ((2, 3, 1, 0), [], "rx,tx,subcarrier,snapshot"),
    ],
    ids=["Sionna RT", "QuaDRiGa"],
)
def test_the_order_of_a_known_program_is_suggested(tmp_path, order, idle, axes):
    H = moving_channel(0, 10, 64, 2, 8)
    path = save(tmp_path, shuffled(H, order, idle)[0])
    assert suggestion(path) == axes
    np.testing.assert_array_equal(read_csi(path, axes=axes).channel, H)


@settings(max_examples=150)
@given(
    st.tuples(*map(st.sampled_from, ([3, 10, 14, 100], [12, 64, 120], [2, 4], [2, 8, 32]))),
    ORDERS.filter(lambda order: order.index(2) < order.index(3)),
    st.sampled_from([1, 3, 12]),
    st.sampled_from([0, 60e-9, 2e-6]),
    st.integers(0, 99),
)
def test_a_suggested_order_is_the_right_one(tmp_path, shape, order, n_paths, spread_s, seed):
    H = moving_channel(seed, *shape, n_paths, spread_s)
    array, names = shuffled(H, order)
    assert suggestion(save(tmp_path, array)) in (None, "", ",".join(names))


def test_sionnas_path_gains_are_not_suggested_as_a_frequency_response(tmp_path):
    rng = np.random.default_rng(0)
    turns = np.exp(2j * np.pi * np.outer(rng.uniform(-0.02, 0.02, 20), np.arange(64)))
    assert suggestion(save(tmp_path, complex_normal(rng, 1, 2, 1, 8, 20, 1) * turns)) == ""


def test_axes_that_the_numbers_speak_against_are_obeyed_with_a_note(tmp_path):
    path = save(tmp_path, moving_channel(0, 10, 64, 2, 8).transpose(2, 3, 1, 0))
    assert "check --axes" in read_csi(path, axes="snapshot,subcarrier,rx,tx").description
    assert "check" not in read_csi(path, axes="rx,tx,subcarrier,snapshot").description


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_5g_grid_is_not_taken_for_624_snapshots(tmp_path, noise):
    rng = np.random.default_rng(0)
    grid = multipath(rng, 624, 2, 4)[:, None] + noise * complex_normal(rng, 624, 14, 2, 4)
    with pytest.raises(ValueError, match="--axes, such as subcarrier,snapshot,rx,tx"):
        read_csi(save(tmp_path, grid, "mat"))


def test_a_trace_whose_last_axis_matlab_dropped_is_not_taken_for_64_antennas(tmp_path):
    rng = np.random.default_rng(0)
    H = np.array([multipath(rng, 64, 4, 1) for _ in range(100)])
    with pytest.raises(ValueError, match="--axes"):
        read_csi(save(tmp_path, H, "mat"))


def test_parts_are_not_taken_for_antennas(tmp_path):
    H = multipath(np.random.default_rng(0), 1024, 1, 32)
    path = save(tmp_path, np.stack([H[:, 0].T.real, H[:, 0].T.imag], -1))
    with pytest.raises(ValueError, match=r"--axes, such as .*,subcarrier,part"):
        read_csi(path)
    np.testing.assert_array_equal(read_csi(path, axes="tx,subcarrier,part").channel, [H])


def test_channels_that_are_odd_but_in_the_usual_order_are_read(tmp_path):
    rng = np.random.default_rng(0)
    beam = np.exp(2j * np.arange(64))
    for H in (
        complex_normal(rng, 100, 16, 10, 20),  # independent subcarriers
        complex_normal(rng, 100, 1, 2, 4),  # narrow band
        np.tile(complex_normal(rng, 2, 16), (1, 52, 1, 1)),  # flat fading
        multipath(rng, 52, 1, 1)[None] * beam,  # line of sight to a large array
        np.repeat(multipath(rng, 52, 2, 2)[None], 500, 0),  # nothing moves
        np.abs(multipath(rng, 52, 2, 2))[None],  # magnitudes
    ):
        np.testing.assert_array_equal(read_csi(save(tmp_path, H)).channel, H)


@pytest.mark.parametrize(
    ("stored", "axes", "read"),
    [
        ((56, 2), "subcarrier,rx,tx", (1, 56, 2, 1)),
        ((1, 56), "subcarrier", (1, 56, 1, 1)),
        ((1, 56, 2, 1), "subcarrier,rx,tx", (1, 56, 2, 1)),
        ((5, 2, 56, 2, 4), "snapshot,subcarrier=56,rx=2,tx=4", (10, 56, 2, 4)),
    ],
)
def test_axes_may_be_dropped_or_merged_where_that_is_clear(tmp_path, stored, axes, read):
    H = complex_normal(np.random.default_rng(0), *read)
    np.save(tmp_path / "H.npy", H.reshape(stored))
    scipy.io.savemat(tmp_path / "H.mat", {"H": H.reshape(stored)})
    for name in ("H.npy", "H.mat"):
        np.testing.assert_array_equal(read_csi(tmp_path / name, axes=axes).channel, H)


def test_a_saved_design_needs_no_axes(tmp_path):
    H = complex_normal(np.random.default_rng(0), 4, 2, 32)
    save_design(tmp_path / "design.mat", design.solve(H), H)
    np.testing.assert_array_equal(read_csi(tmp_path / "design.mat").channel, [H])
