"""From what callers give to the arrays that the native module takes, with no value changed."""

import operator
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arrow
from ._foreign import is_a

Values: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.int64]

INT64 = np.dtype(np.int64)
# Work on so many values ends soon, and a copy of them is small.
STEP = 1 << 20


def empty(shape: int | tuple[int, ...], dtype: np.dtype[Any]) -> Values:
    try:
        return np.empty(shape, dtype)
    except ValueError:
        # NumPy says so when the size in bytes overflows.
        raise MemoryError(f"an array of shape {shape} does not fit in memory") from None


def contiguous(array: Values, dtype: np.dtype[Any]) -> Values:
    """`array`, or a copy that is in a row, aligned and of `dtype`. Its values must fit that."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.aligned else array.copy()


def in_steps(array: Values) -> Iterator[Values]:
    """Views of a flat array, of which there is at least one."""
    for start in range(0, len(array) or 1, STEP):
        yield array[start : start + STEP]


def as_array(given: object, what: str) -> NDArray[Any]:
    """As `numpy.asarray`, but it refuses a mask, null or extension type that would be lost."""
    if type(given) is np.ndarray:
        return given
    if isinstance(given, list | tuple):
        if not all(issubclass(kind, int | np.generic) for kind in set(map(type, given))):
            given = [as_array(item, what) if _may_be_array(item) else item for item in given]
        return np.asarray(given)
    given = _computed(given)
    array = np.asanyarray(given)
    _refuse_mask(array, what)
    if array.dtype.kind in "iu":
        _arrow.check_converted(given)
    return np.asarray(array)


def _may_be_array(item: object) -> bool:
    return isinstance(item, list | tuple) or hasattr(item, "__array__")


def _computed(given: Any) -> object:
    """The array behind one of xarray or Dask, whose own conversions to NumPy drop a mask."""
    if is_a(given, "xarray", "DataArray", "Variable"):
        given = given.data
    if is_a(given, "dask.array", "Array"):
        given = given.compute()
    return given


def _refuse_mask(given: object, what: str) -> None:
    # Only a subclass is asked, since `numpy.ma` is slow to import.
    if isinstance(given, np.ndarray) and type(given) is not np.ndarray and np.ma.is_masked(given):
        raise ValueError(f"{what} must have no masked values")


def integers(given: object, what: str) -> Values:
    """`given` as an array of any shape and integer type. `what` names it in errors."""
    array = as_array(given, what)
    if array.dtype.kind in "iu":
        return array
    if array.size == 0:
        return np.empty(array.shape, np.uint8)
    # NumPy turns Python's integers into floats or objects once one of them passes `int64`.
    if array.dtype.kind == "O" or (array.dtype.kind == "f" and not hasattr(given, "dtype")):
        return _of_objects(np.asarray(given, object), what)
    raise TypeError(f"{what} must be integers, not {array.dtype}")


def _of_objects(objects: NDArray[Any], what: str) -> Values:
    if all(isinstance(item, bool) for item in objects.flat):
        raise TypeError(f"{what} must be integers, not booleans in an array of objects")
    try:
        numbers = [integer(item, what) for item in objects.flat]
    except TypeError as error:
        raise TypeError(f"{what} must be integers: {error}") from None
    least, most = min(numbers), max(numbers)
    dtype = INT64 if least < 0 else np.dtype(np.uint64)
    _check_bounds(least, most, dtype)
    return np.array(numbers, dtype).reshape(objects.shape)


def integer(given: Any, what: str) -> int:
    """`given` as one integer of any size."""
    if type(given) is int:
        return given
    _refuse_mask(given, what)
    return operator.index(given)


def flat_integers(given: object, what: str) -> Values:
    return require_flat(integers(given, what), what)


def require_flat(array: Values, what: str) -> Values:
    if array.ndim != 1:
        raise ValueError(f"{what} must have one dimension, not the shape {array.shape}")
    return array


def check_fit(values: Values, dtype: np.dtype[Any]) -> None:
    """Raises `OverflowError` unless `dtype` holds each of the values of a flat array."""
    if values.dtype != dtype and len(values) > 0 and not np.can_cast(values.dtype, dtype):
        for step in in_steps(values):
            _check_bounds(int(step.min()), int(step.max()), dtype)


def _check_bounds(least: int, most: int, dtype: np.dtype[Any]) -> None:
    limits = np.iinfo(dtype)
    if least < limits.min or most > limits.max:
        raise OverflowError(f"{least if least < limits.min else most} does not fit {dtype}")


def indices(given: object, what: str) -> Indices:
    """`given` as contiguous indices of any shape. The native module checks their bounds."""
    try:
        array = integers(given, what)
        if array.dtype.kind == "u":
            check_fit(array.reshape(-1), INT64)
    except OverflowError as error:
        raise IndexError(f"an index is out of bounds: {error}") from None
    return contiguous(array, INT64)


def ids_for(given: object, items: Values, what: str) -> Indices:
    """`given` as the id of a list for each of the `items`, which `what` names."""
    ids = require_flat(indices(given, "ids"), "ids")
    if len(ids) != len(items):
        raise ValueError(f"there are {len(ids)} ids for {len(items)} {what}")
    return ids


def selection(given: object, length: int) -> Indices:
    """As `indices`, but a mask of `length` stands for the places where it is true."""
    array = as_array(given, "indices")
    if array.dtype.kind != "b":
        return indices(given if array.dtype.kind in "fO" else array, "indices")
    if array.shape not in ((length,), (0,)):
        raise IndexError(f"a mask of shape {array.shape} does not match the length {length}")
    return np.flatnonzero(array).astype(INT64, copy=False)


def index(given: Any) -> int:
    """`given` as one index that the native module takes."""
    number = integer(given, "an index")
    if not -(1 << 63) <= number < 1 << 63:
        raise IndexError(f"index {number} is out of bounds")
    return number
