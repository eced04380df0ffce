"""Reading sequences, with NumPy as the oracle."""

import itertools

import hypothesis.extra.numpy as npst
import hypothesis.strategies as st
import numpy as np
import pytest
from hypothesis import given

import huffstore
from support import DTYPES, assert_same, noise, stored_sequence

LENGTH = 700


@pytest.fixture(scope="module", params=DTYPES, ids=str)
def pair(request, tmp_path_factory):
    """A sequence of several blocks, and the array that it holds."""
    values = noise(LENGTH, request.param)
    path = tmp_path_factory.mktemp("sequence") / "store.hst"
    return stored_sequence(path, values, block_len=150), values


@pytest.fixture(scope="module")
def squares(tmp_path_factory):
    path = tmp_path_factory.mktemp("squares") / "store.hst"
    return stored_sequence(path, np.arange(100, dtype="uint16") ** 2)


numbers = st.integers(-LENGTH - 2, LENGTH + 2)
bounds = st.none() | numbers | st.integers(-(2**70), 2**70)
slices = st.builds(slice, bounds, bounds, (bounds | st.integers(-9, 9)).filter(lambda s: s != 0))
shapes = npst.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=5)
arrays = st.one_of(
    npst.arrays(st.sampled_from(["i2", ">i4", "i8"]), shapes, elements=numbers),
    npst.arrays(st.sampled_from(["u1", "u8"]), shapes, elements=st.integers(0, 255)),
    npst.arrays(bool, LENGTH),
)
layouts = st.sampled_from([np.asarray, np.transpose, np.flip, np.ndarray.tolist])
parts = st.one_of(
    numbers,
    numbers.map(np.int16),
    slices,
    st.builds(lambda array, layout: layout(array), arrays, layouts),
    st.sampled_from([None, Ellipsis, True]),
)


def assert_indexes_alike(sequence, values, key):
    try:
        expected = values[key]
    except IndexError:
        with pytest.raises(IndexError):
            sequence[key]
    else:
        assert_same(sequence[key], expected)


@given(slices)
def test_a_slice_answers_as_numpy_does(pair, key):
    assert_indexes_alike(*pair, key)


@given(parts)
def test_any_index_answers_as_numpy_does(pair, key):
    assert_indexes_alike(*pair, key)


@given(st.lists(parts, max_size=3).map(tuple))
def test_a_tuple_answers_as_numpy_does(pair, key):
    assert_indexes_alike(*pair, key)


@pytest.mark.parametrize(
    "key",
    [100, -101, 2**63, -(2**70), [2**64], 1.0, "a", [0.5], np.ones(3), [None], [True], (0, 0)],
    ids=repr,
)
def test_a_bad_index_is_an_index_error(squares, key):
    with pytest.raises(IndexError):
        squares[key]


def test_a_large_unsigned_index_does_not_wrap_round(squares):
    with pytest.raises(IndexError):
        squares[np.array([2**64 - 1], "uint64")]


def test_it_looks_like_an_array(pair):
    sequence, values = pair
    assert (len(sequence), sequence.shape, sequence.ndim) == (LENGTH, values.shape, 1)
    assert (sequence.dtype, sequence.size, sequence.name) == (values.dtype, LENGTH, "data")
    assert_same(np.asarray(sequence), values)
    assert_same(np.asarray(sequence, float), values.astype(float))
    assert_same(np.array(list(sequence)), values)


def test_an_empty_sequence(path):
    sequence = stored_sequence(path, np.array([], "int8"))
    assert_same(sequence[::-1], np.array([], "int8"))
    assert (list(sequence), sequence.lower_bound(0), sequence._split(3)) == ([], 0, [])


@given(st.data(), st.integers(0, LENGTH))
def test_windows_are_slices(pair, data, length):
    sequence, values = pair
    starts = data.draw(npst.arrays("i8", shapes, elements=st.integers(0, LENGTH - length)))
    assert_same(sequence.windows(starts, length), values[starts[..., None] + np.arange(length)])


def test_windows_fill_the_array_that_is_given(squares):
    batch = np.zeros((3, 2), "uint16")
    out = batch[1:]
    assert squares.windows([3, 98], 2, out=out) is out
    assert batch.tolist() == [[0, 0], [9, 16], [98**2, 99**2]]


@pytest.mark.parametrize(
    ("out", "error"),
    [
        (np.zeros((2, 3), "int64"), TypeError),
        (np.zeros((2, 3), ">u2"), TypeError),
        ([[0] * 3] * 2, TypeError),
        (np.zeros((3, 2), "uint16"), ValueError),
        (np.zeros((2, 3), "uint16", order="F"), ValueError),
        (np.zeros((2, 6), "uint16")[:, ::2], ValueError),
        (np.frombuffer(bytes(12), "uint16").reshape(2, 3), ValueError),
        (np.frombuffer(bytearray(13), "uint16", offset=1).reshape(2, 3), ValueError),
    ],
)
def test_windows_refuse_an_array_that_they_cannot_fill(squares, out, error):
    with pytest.raises(error, match="out must"):
        squares.windows([0, 1], 3, out=out)


def test_windows_refuse_to_fill_their_own_starts(path):
    sequence, out = stored_sequence(path, np.arange(9)), np.zeros((2, 1), "int64")
    with pytest.raises(ValueError, match="being filled"):
        sequence.windows(out[:, 0], 1, out=out)


@pytest.mark.parametrize(
    ("starts", "length", "error"),
    [
        ([0, 99], 2, IndexError),
        ([-1], 1, IndexError),
        ([0], -1, ValueError),
        ([0.0], 1, TypeError),
        ([0] * 1000, 2**40, MemoryError),
        ([0] * 1000, 2**62, MemoryError),
    ],
)
def test_windows_refuse_bad_arguments(squares, starts, length, error):
    with pytest.raises(error):
        squares.windows(starts, length)


@given(st.integers(-5, 10_000) | st.integers(-(2**200), 2**200))
def test_lower_bound_counts_the_smaller_values(squares, value):
    assert squares.lower_bound(value) == sum(number**2 < value for number in range(100))


def test_reads_of_many_steps(path):
    values = np.arange(4_500_000, dtype="int32")
    sequence = stored_sequence(path, values, preset="fast")
    positions = np.random.default_rng(0).integers(-len(values), len(values), 20_000)
    for key in (slice(3, None), slice(None, None, -1001), positions):
        assert_same(sequence[key], values[key])
    starts = np.arange(3000) * 7
    assert_same(sequence.windows(starts, 2), values[starts[:, None] + [0, 1]])
    assert_same(sequence.windows([5], 4_400_000), values[None, 5:4_400_005])


@pytest.mark.parametrize(
    ("count", "bounds"), [(1, [0, 700]), (2, [0, 300, 700]), (99, [0, 150, 300, 450, 600, 700])]
)
def test_it_is_split_where_blocks_start(pair, count, bounds):
    assert pair[0]._split(count) == [range(*ends) for ends in itertools.pairwise(bounds)]


def test_it_is_read_without_a_map_and_with_the_least_cache(path):
    values = noise(5000)
    stored_sequence(path, values)
    assert_same(huffstore.open(path, mapped=False, cache=0)["data"][:], values)


def test_the_classes_do_not_take_a_path(path):
    with pytest.raises(TypeError, match=r"huffstore\.open"):
        huffstore.Store(path)
    with pytest.raises(TypeError, match=r"huffstore\.create"):
        huffstore.Writer(path)


@pytest.mark.parametrize("other", [3, 3.0, np.uint8(3), [3, 4], np.array([3, 4])])
def test_comparing_with_numbers_is_refused(path, other):
    sequence = stored_sequence(path, np.array([3, 4]))
    with pytest.raises(TypeError, match="value by value"):
        sequence[sequence == other]
    with pytest.raises(TypeError, match="value by value"):
        sequence[sequence != other]
