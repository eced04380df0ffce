"""Sparse matrices in and out, with dense ones as the oracle."""

import numpy as np
import pytest
from scipy import sparse

import huffstore
from support import as_python, stored_lists

DENSE = np.random.default_rng(0).integers(-40, 9, (30, 300)).clip(0)
DENSE[[0, -1]] = DENSE[:, -1] = 0


@pytest.mark.parametrize(
    "kind",
    [sparse.csr_array, sparse.csc_array, sparse.coo_array, sparse.lil_array, sparse.csr_matrix],
)
def test_a_matrix_is_stored_as_the_columns_of_its_rows(path, kind):
    lists = stored_lists(path, kind(DENSE), "uint16")
    assert as_python(lists) == as_python(map(np.flatnonzero, DENSE))
    found = lists.to_scipy(300)
    assert type(found) is sparse.csr_array
    found.check_format()
    np.testing.assert_array_equal(found.toarray(), DENSE != 0)
    assert lists.to_scipy().shape == (30, 299)


def test_weights_go_in_parallel_lists(path):
    matrix = sparse.csr_array(DENSE)
    with huffstore.create(path) as writer:
        writer.lists("columns", "uint16").extend(matrix)
        writer.lists("weights", "uint8").extend(matrix.indptr, matrix.data)
    store = huffstore.open(path)
    found = store["columns"].to_scipy(300)
    _, found.data = store["weights"].take(slice(None))
    np.testing.assert_array_equal(found.toarray(), DENSE)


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
