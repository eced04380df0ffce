"""Sparse matrices in and out, with dense ones as the oracle."""

import pickle

import numpy as np
import pytest
from scipy import sparse

import huffstore
from support import as_python, stored_lists

DENSE = np.random.default_rng(0).integers(-40, 9, (30, 300)).clip(0)
DENSE[[0, -1]] = DENSE[:, -1] = 0
SQUARE = DENSE[:, :30]
ONES = (DENSE != 0).astype("float64")


def with_zero_diagonal():
    matrix = sparse.csr_array(np.ones((4, 4)))
    matrix.setdiag(0)
    return matrix


def unsorted(data):
    """Its first row has a column twice."""
    return sparse.csr_array((data, [2, 0, 2, 1], [0, 3, 4]), shape=(2, 5))


MATRICES = {
    **{
        f"{layout}_{kind}": getattr(sparse, f"{layout}_{kind}")(DENSE[:9, -40:])
        for layout in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
        for kind in ("array", "matrix")
    },
    **{code: sparse.csr_array(DENSE.astype(code)) for code in "?bBhHiIlLqQfdg"},
    "duplicates": sparse.coo_array(([1, 1, 3, -3], ([0, 0, 1, 1], [1, 1, 0, 0])), shape=(3, 3)),
    "unsorted": unsorted([0.5, 2, 3, 0]),
    "unsorted ones": unsorted([1, 1, 1, 1]),
    "unsorted booleans": unsorted([True] * 4),
    "booleans, each once": sparse.csr_array(([True] * 2, [2, 0], [0, 2]), shape=(1, 3)),
    "zeros": with_zero_diagonal(),
    "kron": sparse.kron(np.eye(3), [[1, 0], [1, 1]], "bsr"),
    "transposed": sparse.csr_array(DENSE).T,
    "not finite": sparse.csr_array([[np.nan, 0, -np.inf]]),
    "no values": sparse.csr_array((3, 4)),
    "no rows": sparse.csr_array((0, 4)),
}


def assert_equal(found, dense):
    assert type(found) is sparse.csr_array
    found.check_format()
    assert found.shape == dense.shape
    np.testing.assert_array_equal(found.toarray(), dense)


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_of_any_layout_comes_back_equal_and_is_left_alone(path, name):
    matrix = MATRICES[name]
    dense, before = matrix.copy().toarray(), pickle.dumps(matrix)
    with huffstore.create(path) as writer:
        writer.lists("plain", "uint16").extend(matrix)
        writer.lists("sorted", "int64", sorted=True).extend(matrix)
        writer.lists("pattern", "uint32").extend(matrix, data=None)
    assert pickle.dumps(matrix) == before
    store = huffstore.open(path)
    assert_equal(store["plain"].to_scipy(), dense)
    assert_equal(store["sorted"].to_scipy(), dense)
    assert_equal(store["pattern"].to_scipy(), dense != 0)
    assert as_python(store["pattern"]) == as_python(map(np.flatnonzero, dense))
    assert "pattern.values" not in store
    if "plain.values" in store and name != "g":
        assert store["plain"].to_scipy().dtype == matrix.dtype


@pytest.mark.parametrize("name", ["?", "kron"])
def test_ones_need_no_entry(path, name):
    lists = stored_lists(path, MATRICES[name])
    assert list(huffstore.open(path)) == ["data"]
    assert as_python(lists) == as_python(map(np.flatnonzero, MATRICES[name].toarray()))


def test_rows_without_data_have_ones_before_and_after_those_with_it(tmp_path, path):
    plain = np.eye(1, 300, 7)
    with huffstore.create(path) as writer:
        writer.lists("data", "uint16").extend(sparse.csr_array(ONES))
    with huffstore.append(path) as writer:
        lists = writer.lists("data", "uint16")
        lists.append([7])
        writer.commit()
        lists.extend([0, 1], [7])
        lists.append([7])
        lists.extend(sparse.csr_array(DENSE), data=None)
        lists.extend(sparse.csr_array(DENSE / 4))
        lists.extend(sparse.csr_array(ONES))
    with huffstore.append(path) as writer:
        writer.lists("data", "uint16").extend(sparse.csr_array(DENSE), data=None)
        writer.lists("data", "uint16").extend(sparse.csc_array(DENSE))
    dense = np.vstack([ONES, plain, plain, plain, ONES, DENSE / 4, ONES, ONES, DENSE])
    assert_equal(huffstore.open(path)["data"].to_scipy(), dense)

    stored_lists(tmp_path / "narrow", sparse.csr_array(SQUARE / 2), "uint16")
    huffstore.merge([tmp_path / "narrow", path], tmp_path / "both", lists="join")
    huffstore.compact(tmp_path / "both")
    dense = np.vstack([np.pad(SQUARE / 2, [(0, 0), (0, 270)]), dense])
    assert_equal(huffstore.open(tmp_path / "both")["data"].to_scipy(), dense)


def test_a_removed_matrix_leaves_neither_its_width_nor_its_rows(path):
    stored_lists(path, sparse.csr_array(ONES))
    with huffstore.append(path) as writer:
        writer.lists("data", "uint32").append([1, 2])
        writer.remove("data")
        writer.lists("data", "uint32").append([0])
        writer.lists("data", "uint32").extend(sparse.csr_array([[0, 5]]))
    assert_equal(huffstore.open(path)["data"].to_scipy(), np.array([[1, 0], [0, 5]]))


def test_the_writers_memory_for_rows_without_data_is_bounded(path):
    rows = (1 << 22) + 1
    with huffstore.create(path, preset="fast") as writer:
        lists = writer.lists("data", "uint8")
        lists.extend(sparse.csr_array((rows, 1)))
        with pytest.raises(ValueError, match="commit first"):
            lists.extend(sparse.csr_array([[5]]))
        writer.commit()
        lists.extend(sparse.csr_array([[5]]))
    assert huffstore.open(path)["data.values"][rows].tolist() == [5]


def test_data_that_would_be_lost_or_land_elsewhere_is_refused(path):
    with huffstore.create(path) as writer:
        lists, matrix = writer.lists("data", "uint8"), sparse.csr_array([[0, 5]])
        with pytest.raises(TypeError, match="complex128 data"):
            lists.extend(matrix * 1j)
        writer.lists("other", "int64")
        with pytest.raises(ValueError, match="not described"):
            lists.extend(matrix, data="other")
        with pytest.raises(TypeError, match="lists of integers"):
            writer.lists("floats", "float32").extend(matrix)
        lists.extend(matrix)
        with pytest.raises(TypeError, match=r"'data\.values'.*not float64"):
            lists.extend(matrix / 2)
        lists.append([0])
        with pytest.raises(ValueError, match="other rows"):
            lists.extend(matrix)
        with pytest.raises(ValueError, match="out of line"):
            writer.commit()
        writer.lists("data.values", "int64").append([3])
    assert_equal(huffstore.open(path)["data"].to_scipy(), np.array([[0, 5], [3, 0]]))


def test_a_graph_is_square_and_has_its_weights_on_request(path):
    with huffstore.create(path) as writer:
        edges = writer.lists("edges", "uint8", refers_to="edges")
        edges.extend([[1], [0], []])
        writer.lists("weights", "float32", per_value_of="edges").extend([[0.5], [2], []])
        edges.extend(sparse.csr_array([[3.5]]), data="weights")
        writer.lists("other", "int8").extend([[], [1], [1], [1]])
    edges, dense = huffstore.open(path)["edges"], np.zeros((4, 4))
    dense[[0, 1, 3], [1, 0, 0]] = 0.5, 2, 3.5
    assert_equal(edges.to_scipy(data="weights"), dense)
    assert_equal(edges.to_scipy(), dense != 0)
    with pytest.raises(ValueError, match="differ in length"):
        edges.to_scipy(data="other")
    with pytest.raises(KeyError):
        edges.to_scipy(data="missing")


@pytest.mark.parametrize("name", ["l", "unsorted", "zeros"])
def test_weights_may_still_be_written_by_hand(path, name):
    matrix = MATRICES[name]
    with huffstore.create(path) as writer:
        writer.lists("columns", "uint16").extend(matrix)
        writer.lists("weights", matrix.dtype).extend(matrix.indptr, matrix.data)
    store = huffstore.open(path)
    found = store["columns"].to_scipy(columns=matrix.shape[1])
    _, found.data = store["weights"].take(slice(None))
    assert_equal(found, matrix.toarray())


@pytest.mark.parametrize("name", ["unsorted", "unsorted booleans", "booleans, each once"])
def test_a_csr_matrix_keeps_its_order(path, name):
    _, columns = stored_lists(path, MATRICES[name]).take(slice(None))
    assert columns.tolist() == MATRICES[name].indices.tolist()


@pytest.mark.parametrize("data", [[[1.5]], np.array([1.5]), False])
def test_data_is_a_name_and_never_ignored(path, data):
    with huffstore.create(path) as writer:
        for lists in ([[0]], sparse.csr_array([[2]])):
            with pytest.raises(TypeError, match="name of an entry"):
                writer.lists("data", "uint8").extend(lists, data=data)
    with pytest.raises(TypeError, match="name of an entry"):
        huffstore.open(path)["data"].to_scipy(data=data)


def test_the_data_may_have_the_name_that_the_command_gives_it(path):
    with huffstore.create(path) as writer:
        writer.lists("data", "uint8").append([1])
        writer.lists("values", "int64", per_value_of="data").append([5])
        writer.lists("data", "uint8").extend(sparse.csr_array([[2, 0]]))
        writer.lists("other", "uint8").extend(sparse.eye_array(2))
        for name in ["real", "imag"]:
            writer.lists(name, "float32", per_value_of="data").extend([[7], [7]])
    store = huffstore.open(path)
    assert_equal(store["data"].to_scipy(), np.array([[0, 5], [2, 0]]))
    assert_equal(store["other"].to_scipy(), np.eye(2))


def test_a_matrix_that_is_wider_than_its_target_keeps_its_width(path):
    with huffstore.create(path) as writer:
        writer.lists("data", "uint8", refers_to="data").extend(sparse.eye_array(2, 3))
    assert_equal(huffstore.open(path)["data"].to_scipy(), np.eye(2, 3))


def test_the_width_does_not_replace_the_callers_metadata(path):
    with huffstore.create(path) as writer:
        writer.metadata["data.columns"] = "x,y,z"
        writer.lists("data", "uint8").extend(sparse.eye_array(2, 3))
    assert huffstore.open(path).metadata == {"data.columns": "x,y,z"}


def test_a_column_that_does_not_fit_is_refused(path):
    with pytest.raises(OverflowError, match="298 does not fit uint8"):
        stored_lists(path, sparse.csr_array(DENSE), "uint8")


def test_a_wide_matrix_keeps_its_columns(path):
    found = stored_lists(path, [[1, 2**40]], "uint64").to_scipy()
    assert (found.shape, found.indices.tolist()) == ((1, 2**40 + 1), [1, 2**40])


@pytest.mark.parametrize(
    ("value", "dtype", "columns"), [(-1, "int8", None), (5, "int8", 5), (2**63, "uint64", None)]
)
def test_a_value_that_is_no_column_is_refused(path, value, dtype, columns):
    with pytest.raises(ValueError, match="do not fit a matrix"):
        stored_lists(path, [[value]], dtype).to_scipy(columns)
