"""The command against the arrays of edges, archives and matrices that NumPy and SciPy write."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from support import DTYPES, as_python, assert_same, noise, packed, refusal


def contents(store):
    return {name: as_python(store[name]) for name in store}


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axes", [(0, 1), (1, 0)])
def test_an_array_of_edges_is_the_graph_of_the_same_text(tmp_path, order, axes):
    edges = np.random.default_rng(0).integers(0, 3000, (150_000, 2)) * 7
    np.savetxt(tmp_path / "text.edges", edges, "%d")
    np.save(tmp_path / "array.npy", edges.transpose(axes).astype(">i8", order=order))
    flags = ["--format", "edges", "--undirected", "--relabel"]
    found, expected = (packed(tmp_path / name, *flags) for name in ["array.npy", "text.edges"])
    assert contents(found) == contents(expected)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_each_array_is_an_entry(tmp_path, save):
    sequences = {dtype.name: noise(20_000, dtype) for dtype in DTYPES}
    table, times = noise(60, "int32").reshape(6, 10).T, np.array([5, 6], "datetime64[s]")
    others = {"floats": np.ones(3), "words": np.array(["a"]), "format": np.array(b"v2")}
    save(tmp_path / "a.npz", **others, **sequences, table=table, times=times, one=np.int8(7))
    store = packed(tmp_path / "a.npz")
    assert set(store) == {*sequences, "floats", "table", "times", "one"}
    for name, values in sequences.items():
        assert_same(store[name][:], values)
    assert as_python(store["table"]) == table.tolist()
    assert_same(store["times"][:], times)
    assert (store["floats"][:].tolist(), store["one"][:].tolist()) == ([1, 1, 1], [7])


def test_an_array_alone_takes_a_name(tmp_path):
    np.savez(tmp_path / "a.npz", np.arange(3), np.array(["a"]))
    assert list(packed(tmp_path / "a.npz")) == ["arr_0"]
    assert list(packed(tmp_path / "a.npz", "--name", "ids")) == ["ids"]


def random_matrix(values):
    """It has repeated entries, zeros, and empty rows and columns at its ends."""
    random = np.random.default_rng(0)
    places = random.integers(1, 40, 500), random.integers(1, 60, 500)
    return scipy.sparse.coo_array((random.choice(values, 500), places), shape=(45, 70))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize(
    ("values", "flags"),
    [
        (np.arange(-3, 9, dtype="int32"), []),
        (np.arange(9, dtype="uint16"), ["--transpose"]),
        (np.arange(-3, 9, dtype="float32"), ["--relabel"]),
        (np.arange(9.0), ["--nodes", "99"]),
        (np.arange(9.0), ["--undirected", "--repeats", "sum"]),
        (np.arange(9.0) / 2, []),
        (np.arange(9) * 1j, []),
    ],
)
def test_a_sparse_matrix_is_stored_as_its_matrix_market_file_is(tmp_path, layout, values, flags):
    matrix = random_matrix(values).asformat(layout)
    scipy.sparse.save_npz(tmp_path / "a.npz", matrix, compressed=bool(flags))
    scipy.io.mmwrite(tmp_path / "b.mtx", matrix)
    found, expected = (packed(tmp_path / name, *flags) for name in ["a.npz", "b.mtx"])
    assert contents(found) == contents(expected)


@pytest.mark.parametrize("kind", [scipy.sparse.csc_matrix, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("dtype", ["bool", "int16", "float32", "float64"])
def test_a_sparse_matrix_has_the_rows_that_scipy_reads(tmp_path, kind, dtype):
    matrix = kind(random_matrix((np.arange(9) / 4).astype(dtype)))
    scipy.sparse.save_npz(tmp_path / "a.npz", matrix)
    rows, store = matrix.tocsr().tolil(), packed(tmp_path / "a.npz")
    assert contents(store) == {"data": [*rows.rows], "values": [*rows.data]}
    assert_same(store["data"].to_scipy().toarray(), matrix.toarray())


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_an_explicit_zero_keeps_its_value(tmp_path, layout):
    matrix = scipy.sparse.coo_array(([0.0, 0.5], ([0, 1], [1, 0])))
    scipy.sparse.save_npz(tmp_path / "a.npz", matrix.asformat(layout))
    assert contents(packed(tmp_path / "a.npz")) == {"data": [[1], [0]], "values": [[0], [0.5]]}


@pytest.mark.parametrize("layout", ["bsr", "dia"])
def test_other_layouts_are_refused(tmp_path, layout):
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.eye_array(4, format=layout))
    assert "tocsr" in refusal(tmp_path / "a.npz")


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
@pytest.mark.parametrize("name", ["data", "other"])
def test_a_complex_matrix_comes_back_equal(tmp_path, dtype, name):
    dense = np.array([[0, 1 + 2j, 0], [complex(0.5, np.inf), 0, 0]], dtype)
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.csr_array(dense))
    flags = [] if name == "data" else ["--name", name]
    found = packed(tmp_path / "a.npz", *flags)[name].to_scipy().toarray()
    assert found.dtype == dtype
    assert (found == dense).all()
