"""Reading lists, with Python's lists and sets as the oracle."""

import hypothesis.strategies as st
import numpy as np
import pytest
from hypothesis import given

from support import DTYPES, as_python, assert_same, noise, ragged, split, stored_lists

COUNT = 600
ids = st.integers(-COUNT, COUNT - 1)


@pytest.fixture(scope="module", params=DTYPES, ids=str)
def pair(request, tmp_path_factory):
    """Lists of which many span blocks, and the arrays that they hold."""
    arrays = ragged(COUNT, request.param)
    arrays[7] = noise(1000, request.param)
    path = tmp_path_factory.mktemp("lists") / "store.hst"
    return stored_lists(path, arrays, request.param, block_len=300), arrays


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    arrays = [np.unique(values) for values in ragged(COUNT, "int8", longest=400)]
    path = tmp_path_factory.mktemp("index") / "store.hst"
    return stored_lists(path, arrays, "int8"), arrays


def test_each_list_is_read_by_id_and_in_order(pair):
    lists, arrays = pair
    for id, (scanned, expected) in enumerate(zip(lists, arrays, strict=True)):
        assert_same(scanned, expected)
        assert_same(lists[id], expected)
    assert_same(lists[np.int8(-1)], arrays[-1])
    assert_same(lists.lengths(), np.array([len(values) for values in arrays], "int64"))
    assert (len(lists), lists.value_count) == (COUNT, sum(map(len, arrays)))


@given(st.data(), ids | st.just(7))
def test_get_reads_a_part(pair, data, id):
    lists, arrays = pair
    offset = data.draw(st.integers(0, len(arrays[id])))
    length = data.draw(st.none() | st.integers(0, len(arrays[id]) - offset))
    assert_same(lists.get(id, offset, length), arrays[id][offset:][:length])


@pytest.mark.parametrize(
    "arguments",
    [(COUNT,), (-COUNT - 1,), (2**64,), (7, 1001), (7, -1), (7, 0, -1), (7, 999, 2), (7, 1, 2**62)],
    ids=str,
)
def test_get_never_gives_less_than_was_asked_for(pair, arguments):
    with pytest.raises(IndexError):
        pair[0].get(*arguments)


@given(st.lists(ids) | st.slices(COUNT) | st.just(np.arange(COUNT) % 3 == 0))
def test_take_reads_many(pair, key):
    lists, arrays = pair
    offsets, values = lists.take(key)
    assert (offsets.dtype, values.dtype) == (np.int64, lists.dtype)
    assert (offsets[0], offsets[-1]) == (0, len(values))
    assert as_python(split(offsets, values)) == as_python(arrays[i] for i in np.arange(COUNT)[key])


def test_take_of_many_steps(pair):
    lists, arrays = pair
    chosen = np.tile(np.arange(COUNT), 6)
    assert as_python(split(*lists.take(chosen))) == as_python(arrays) * 6


@pytest.mark.parametrize(
    ("key", "error"),
    [([COUNT], IndexError), ([True], IndexError), ([1.0], TypeError), ([[1]], ValueError)],
)
def test_take_refuses_bad_ids(index, key, error):
    with pytest.raises(error):
        index[0].take(key)


def test_a_slice_is_pointed_to_take(index):
    with pytest.raises(TypeError, match="take"):
        index[0][1:3]


@given(st.lists(ids, max_size=5))
def test_set_operations(index, chosen):
    lists, arrays = index
    sets = [set(arrays[id].tolist()) for id in chosen] or [set()]
    assert lists.is_sorted
    assert_same(lists.intersect(chosen), np.array(sorted(set.intersection(*sets)), "int8"))
    assert_same(lists.union(chosen), np.array(sorted(set.union(*sets)), "int8"))


def test_set_operations_need_sorted_lists(path):
    lists = stored_lists(path, [[1, 2], [2, 1]])
    assert not lists.is_sorted
    for operation in (lists.intersect, lists.union):
        with pytest.raises(ValueError, match="list 1 is the first"):
            operation([0])


def test_the_ranges_of_a_split_scan_to_the_whole(pair):
    lists, arrays = pair
    ranges = lists._split(5)
    assert len(ranges) == 5
    assert as_python(values for ids in ranges for values in lists._scan(ids)) == as_python(arrays)


def test_no_lists(path):
    lists = stored_lists(path, [])
    assert (list(lists), lists._split(2), lists.lengths().tolist()) == ([], [], [])
    assert as_python(lists.take(slice(None))) == [[0], []]
