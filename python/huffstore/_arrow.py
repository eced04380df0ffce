"""Opening the Arrow data that callers give, unless its integers stand for something else."""

import json
import sys
from typing import Any

import numpy as np

from . import _native


def open_input(given: object) -> _native.ArrowInput | None:
    """`given` as a stream of integers or of lists of them, or `None` if it is not Arrow data."""
    arrow = _open(given)
    _check_extensions(arrow)
    return arrow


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
        # It has a layout that only NumPy's conversion reads, such as a table of several columns.
        return
    _check_extensions(arrow)


def _columns(given: Any) -> list[Any]:
    """The columns of a table of PyArrow or pandas. Anything else has none."""
    # Whoever has such a table has imported its module.
    pyarrow, pandas = sys.modules.get("pyarrow"), sys.modules.get("pandas")
    if pyarrow is not None and isinstance(given, pyarrow.Table | pyarrow.RecordBatch):
        return list(given.columns)
    if pandas is not None and isinstance(given, pandas.DataFrame):
        return [column for _, column in given.items()]
    return []


def _open(given: Any) -> _native.ArrowInput | None:
    if type(given) in (np.ndarray, list):
        return None
    # A series that holds a NumPy array is taken as that, since Arrow refuses some of them.
    pandas = sys.modules.get("pandas")
    if (
        pandas is not None
        and isinstance(given, pandas.Series)
        and isinstance(given.dtype, np.dtype)
    ):
        return None
    if pandas is not None and isinstance(given, pandas.DataFrame) and given.columns.empty:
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
    """An extension type gives its integers another meaning, as pandas' periods do, or order.

    Only a tensor whose values are stored row by row is known to be a plain list.
    """
    for name, parameters in arrow.extensions if arrow else []:
        if name != "arrow.fixed_shape_tensor":
            raise TypeError(
                f"Arrow's extension type {name!r} is not plain integers; "
                "to take the integers that it is stored as, cast it to its storage type"
            )
        permutation = json.loads(parameters).get("permutation") or []
        if permutation != sorted(permutation):
            raise TypeError(
                "a permuted tensor is not stored in the order of its values; "
                "pass `to_numpy_ndarray()` of it, with a row for each list"
            )
