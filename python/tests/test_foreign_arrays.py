"""Other libraries' arrays, which a plain conversion would strip of a mask, meaning or order."""

import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray
from dask import delayed

import huffstore
from support import as_python, stored_lists, stored_sequence

MASKED = np.ma.array([0, 1, 2], mask=[False, True, False])
PERIODS = pd.Series(pd.period_range("1970-01", periods=3, freq="M"))
ARROW_PERIODS = pa.array(PERIODS)


class Variable:
    """It converts itself as a variable of a netCDF file does."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


MASK_KEEPERS = {
    "numpy": lambda values: values,
    "dask": lambda values: da.from_array(values, 2, asarray=False),
    # xarray itself turns an array into floats if it knows beforehand that it is masked.
    "xarray": lambda values: xarray.DataArray(da.from_delayed(delayed(values), (3,), int)),
    "__array__": Variable,
    "scalars": lambda values: [values[at : at + 1].reshape(()) for at in range(len(values))],
}

REFUSED = {
    **{f"masked {name}": wrap(MASKED) for name, wrap in MASK_KEEPERS.items()},
    "masked constant": list(MASKED),
    "periods": PERIODS,
    "period index": pd.PeriodIndex(PERIODS),
    "arrow periods": ARROW_PERIODS,
    "chunked periods": pa.chunked_array([ARROW_PERIODS]),
    "table of periods": PERIODS.to_frame("month"),
    "series of arrow periods": pd.Series(ARROW_PERIODS, dtype=pd.ArrowDtype(ARROW_PERIODS.type)),
    "index of arrow periods": pd.Index(pd.arrays.ArrowExtensionArray(ARROW_PERIODS)),
    "dictionary of periods": pa.DictionaryArray.from_arrays([0, 1, 2], ARROW_PERIODS),
    "intervals": pd.Series(pd.interval_range(0, 3)),
    "nullable": pd.Series([0, None, 2], dtype="Int64"),
    "categorical with a gap": pd.Series([0, None, 2], dtype="category"),
    "dictionary with a null": pa.chunked_array([pa.array([0, None, 2]).dictionary_encode()]),
    "booleans as objects": pd.Series([True, False, True], dtype=object),
}


@pytest.mark.parametrize("name", REFUSED)
def test_no_call_writes_what_is_not_plain_integers(path, name):
    values = REFUSED[name]
    with huffstore.create(path) as writer:
        sequence, lists = writer.sequence("data", "int64"), writer.lists("lists", "int64")
        for add in (
            lambda: sequence.extend(values),
            lambda: lists.append(values),
            lambda: lists.extend([values]),
            lambda: lists.extend([0, 3], values),
            lambda: lists.extend(values, [7, 8]),
        ):
            with pytest.raises((TypeError, ValueError)):
                add()
        assert (len(sequence), len(lists)) == (0, 0)


@pytest.mark.parametrize("name", REFUSED)
def test_no_call_reads_at_what_is_not_plain_integers(tmp_path, name):
    sequence = stored_sequence(tmp_path / "a", np.arange(3))
    lists = stored_lists(tmp_path / "b", [[1], [2], [3]])
    for read in (
        lambda ids: sequence[ids],
        lambda ids: sequence[[ids, ids]],
        lambda ids: sequence.windows(ids, 1),
        lists.take,
        lists.intersect,
        lists.union,
    ):
        with pytest.raises((IndexError, TypeError, ValueError)):
            read(REFUSED[name])


@pytest.mark.parametrize("table", [pa.table, pa.record_batch])
def test_each_column_of_a_table_of_positions_is_checked(path, table):
    sequence = stored_sequence(path, np.arange(3))
    whole, with_null = (pa.array(ids).dictionary_encode() for ids in ([0, 1, 2], [0, None, 2]))
    assert sequence[table({"a": whole, "b": whole})].tolist() == [[0, 0], [1, 1], [2, 2]]
    for column in (with_null, ARROW_PERIODS):
        with pytest.raises((IndexError, ValueError)):
            sequence[table({"a": whole, "b": column})]


def test_the_index_of_a_data_frame_is_not_taken_for_its_values(path):
    with huffstore.create(path) as writer, pytest.raises(TypeError, match="no columns"):
        writer.sequence("data", "int64").extend(pd.DataFrame(index=[5, 7, 8]))


def test_a_masked_scalar_or_condition_is_refused(tmp_path):
    sequence = stored_sequence(tmp_path / "a", np.arange(3))
    lists = stored_lists(tmp_path / "b", [[1], [2], [3]])
    for read in (sequence.__getitem__, sequence.lower_bound, lists.__getitem__, lists.get):
        with pytest.raises(ValueError, match="masked"):
            read(np.ma.array(1, mask=True))
    with pytest.raises(ValueError, match="masked"):
        sequence[MASKED > 0]


@pytest.mark.parametrize("name", [*MASK_KEEPERS, "categorical", "nullable"])
def test_the_same_forms_serve_if_nothing_is_missing(path, name):
    forms = {
        **MASK_KEEPERS,
        "categorical": lambda values: pd.Series(values.data, dtype="category"),
        "nullable": lambda values: pd.Series(values.data, dtype="Int64"),
    }
    values = forms[name](np.ma.array([2, 0, 2], mask=False))
    lists = stored_lists(path, [values, [5], [6]])
    assert as_python(lists) == [[2, 0, 2], [5], [6]]
    assert lists.take(values)[1].tolist() == [6, 2, 0, 2, 6]


TENSORS = np.arange(12).reshape(2, 2, 3)
PERMUTED = pa.FixedShapeTensorArray.from_numpy_ndarray(TENSORS.transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("lists", "error", "words"),
    [
        (PERMUTED, TypeError, "permuted"),
        (pa.table({"tensors": PERMUTED}), TypeError, "permuted"),
        (pa.ListArray.from_arrays([0, 3], ARROW_PERIODS), TypeError, "pandas.period"),
        (pa.array([[1], [2]], pa.list_view(pa.int8())), TypeError, "ListView"),
        (MASK_KEEPERS["dask"](MASKED.reshape(1, 3)), ValueError, "masked"),
    ],
    ids=["tensors", "table", "periods", "views", "masked rows"],
)
def test_lists_that_would_be_changed_are_refused(path, lists, error, words):
    with pytest.raises(error, match=words):
        stored_lists(path, lists)


def test_a_tensor_in_its_own_order_is_a_list(path):
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(TENSORS)
    assert as_python(stored_lists(path, tensors[1:])) == [list(range(6, 12))]


def test_a_slice_of_structs_gives_only_its_own_values(path):
    structs = pa.array([{"a": [1]}, {"a": [2, 3]}, {"a": [4]}])
    assert as_python(stored_lists(path, structs[1:2])) == [[2, 3]]
