"""Opening the Arrow data that callers give, unless its values stand for something else."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._foreign import is_a
from ._types import ValueType


def open_column(given: object) -> _native.ArrowInput | None:
    """`given` as a stream of one column, or `None` if it is not Arrow data."""
    arrow = _open(given)
    if arrow is not None and len(arrow.columns) != 1:
        raise TypeError(
            f"Arrow data must be one column, not {len(arrow.columns)}; `add_table` takes several"
        )
    _check_extensions(arrow)
    return arrow


def open_table(given: object) -> _native.ArrowInput:
    arrow = _open(given)
    if arrow is None or not arrow.is_table:
        raise TypeError(
            f"a table must be a data frame or an Arrow table, not {type(given).__name__}"
        )
    _check_extensions(arrow)
    return arrow


def flat_batches(arrow: _native.ArrowInput, value_type: ValueType) -> Iterator[NDArray[Any]]:
    """The values of one column, which must be of a kind that `value_type` takes."""
    _, has_lists, dtype, is_utc = arrow.columns[0]
    if has_lists:
        raise TypeError("these must be values, not lists of them")
    value_type.require(np.dtype(dtype), is_utc)
    for ((_, data),) in arrow:
        yield data.view(dtype)


def list_batches(
    arrow: _native.ArrowInput, value_type: ValueType
) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """The same for a column of lists, with their offsets."""
    _, has_lists, dtype, is_utc = arrow.columns[0]
    if not has_lists:
        raise TypeError("these are values, not lists of them; `append` adds one list")
    value_type.require(np.dtype(dtype), is_utc)
    for ((offsets, data),) in arrow:
        assert offsets is not None
        yield offsets, data.view(dtype)


def check_converted(given: Any) -> None:
    """Refuses what Arrow data loses as it becomes a NumPy array: an extension type, some nulls."""
    for column in _columns(given):
        check_converted(column)
    if hasattr(getattr(given, "dtype", None), "pyarrow_dtype"):
        # Of pandas' holders of Arrow data, only a series has Arrow's interface itself.
        given = sys.modules["pyarrow"].array(given)
    null_count = getattr(given, "null_count", None)
    if isinstance(null_count, int) and null_count > 0:
        raise ValueError("a null is not an integer")
    try:
        arrow = _open(getattr(given, "dictionary", given))
    except (TypeError, ValueError):
        # It has a layout that only NumPy's conversion reads, such as a dictionary in a table.
        return
    _check_extensions(arrow)


def _columns(given: Any) -> list[Any]:
    """The columns of a table of PyArrow or pandas. Anything else has none."""
    if is_a(given, "pyarrow", "Table", "RecordBatch"):
        return list(given.columns)
    if is_a(given, "pandas", "DataFrame"):
        return [column for _, column in given.items()]
    return []


def holds_numpy(series: Any) -> bool:
    """Whether a series of pandas has a NumPy array behind it."""
    return isinstance(series.dtype, np.dtype) or is_a(series.dtype, "pandas", "DatetimeTZDtype")


def _open(given: Any) -> _native.ArrowInput | None:
    if type(given) in (np.ndarray, list):
        return None
    # A series that holds a NumPy array is taken as that. Arrow refuses some of them, and turns
    # NaN and NaT into nulls.
    if is_a(given, "pandas", "Series") and holds_numpy(given):
        return None
    if is_a(given, "pandas", "DataFrame") and given.columns.empty:
        # Arrow would get its index as a column.
        raise TypeError("the data frame has no columns")
    try:
        if hasattr(given, "__arrow_c_stream__") or hasattr(given, "__arrow_c_array__"):
            return _native.ArrowInput(given)
    except ImportError:
        # pandas has these methods even without PyArrow, which they need.
        if not hasattr(given, "__array__"):
            raise
    return None


def _check_extensions(arrow: _native.ArrowInput | None) -> None:
    """An extension type gives its values another meaning, as pandas' periods do, or order.

    Only a tensor whose values are stored row by row is known to be a plain list.
    """
    for name, parameters in arrow.extensions if arrow else []:
        if name != "arrow.fixed_shape_tensor":
            raise TypeError(
                f"Arrow's extension type {name!r} is not plain values; "
                "to take the values that it is stored as, cast it to its storage type"
            )
        permutation = json.loads(parameters).get("permutation") or []
        if permutation != sorted(permutation):
            raise TypeError(
                "a permuted tensor is not stored in the order of its values; "
                "pass `to_numpy_ndarray()` of it, with a row for each list"
            )
