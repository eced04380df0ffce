"""From what callers give to the arrays that the native module takes, with no value changed."""

import operator
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.int64]

INT64 = np.dtype(np.int64)
# Work on so many values ends soon, and a copy of them is small.
STEP = 1 << 20


def empty(shape: int | tuple[int, ...], dtype: np.dtype[Any]) -> Integers:
    try:
        return np.empty(shape, dtype)
    except ValueError:
        # NumPy says so when the size in bytes overflows.
        raise MemoryError(f"an array of shape {shape} does not fit in memory") from None


def contiguous(array: Integers, dtype: np.dtype[Any]) -> Integers:
    """`array`, or a copy that is in a row, aligned and of `dtype`. Its values must fit that."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.aligned else array.copy()


def in_steps(array: Integers) -> Iterator[Integers]:
    """Views of a flat array, of which there is at least one."""
    for start in range(0, len(array) or 1, STEP):
        yield array[start : start + STEP]


def integers(given: object, what: str) -> Integers:
    """`given` as an array of any shape and integer type. `what` names it in errors."""
    array = np.asarray(given)
    # Only a subclass is asked, since `numpy.ma` is slow to import.
    if array is not given and isinstance(given, np.ndarray) and np.ma.is_masked(given):
        raise ValueError(f"{what} must have no masked values")
    if array.dtype.kind in "iu":
        return array
    if array.size == 0:
        return np.empty(array.shape, np.uint8)
    # NumPy turns Python's integers into floats or objects once one of them passes `int64`.
    if array.dtype.kind == "O" or (array.dtype.kind == "f" and not hasattr(given, "dtype")):
        return _of_objects(np.asarray(given, object), what)
    raise TypeError(f"{what} must be integers, not {array.dtype}")


def _of_objects(objects: NDArray[Any], what: str) -> Integers:
    try:
        numbers = [operator.index(item) for item in objects.flat]
    except TypeError as error:
        raise TypeError(f"{what} must be integers: {error}") from None
    least, most = min(numbers), max(numbers)
    dtype = INT64 if least < 0 else np.dtype(np.uint64)
    _check_bounds(least, most, dtype)
    return np.array(numbers, dtype).reshape(objects.shape)


def flat_integers(given: object, what: str) -> Integers:
    return require_flat(integers(given, what), what)


def require_flat(array: Integers, what: str) -> Integers:
    if array.ndim != 1:
        raise ValueError(f"{what} must have one dimension, not the shape {array.shape}")
    return array


def check_fit(values: Integers, dtype: np.dtype[Any]) -> None:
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


def selection(given: object, length: int) -> Indices:
    """As `indices`, but a mask of `length` stands for the places where it is true."""
    array = np.asarray(given)
    if array.dtype.kind != "b":
        return indices(given if array.dtype.kind in "fO" else array, "indices")
    if array.shape not in ((length,), (0,)):
        raise IndexError(f"a mask of shape {array.shape} does not match the length {length}")
    return np.flatnonzero(array).astype(INT64, copy=False)


def index(given: Any) -> int:
    """`given` as one index that the native module takes."""
    number = operator.index(given)
    if not -(1 << 63) <= number < 1 << 63:
        raise IndexError(f"index {number} is out of bounds")
    return number
