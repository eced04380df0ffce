"""Reading what a writer is given, from NumPy, SciPy, Arrow or plain Python, in checked batches."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _arrow
from ._arrays import STEP, Integers

# Offsets and the values that they point into, or `None` and the values of one list.
Batch: TypeAlias = tuple[Integers | None, Integers]


def flat_batches(given: object, dtype: np.dtype[Any]) -> Iterator[Integers]:
    """The values of a sequence or of one list, in flat arrays whose values all fit `dtype`."""
    arrow = _arrow.open_input(given)
    if arrow is None:
        yield _fitting(_arrays.flat_integers(given, "values"), dtype)
    elif arrow.has_lists:
        raise TypeError("values must be integers, not lists of them")
    else:
        for _, values in arrow:
            yield _fitting(values, dtype)


def list_batches(given: Any, dtype: np.dtype[Any]) -> Iterator[Batch]:
    """The lists of a sparse matrix, of Arrow data or of an iterable."""
    # Whoever has such a matrix has imported its module.
    sparse = sys.modules.get("scipy.sparse")
    if sparse is not None and sparse.issparse(given):
        if given.ndim != 2:
            raise ValueError(f"a matrix must have two dimensions, not the shape {given.shape}")
        rows = given.tocsr()
        yield from _between(rows.indptr, rows.indices, dtype)
    elif (arrow := _arrow.open_input(given)) is not None:
        if not arrow.has_lists:
            raise TypeError("these are integers, not lists of them; `append` adds one list")
        for offsets, values in arrow:
            assert offsets is not None
            yield from _between(offsets, values, dtype)
    elif isinstance(given, tuple) and len(given) == 2:
        raise TypeError(
            "a pair may be two lists, or offsets and values; pass a list, or two arguments"
        )
    elif isinstance(given, Iterable):
        for values in given:
            yield None, _fitting(_arrays.flat_integers(values, "each list"), dtype)
    else:
        raise TypeError(f"{type(given).__name__} holds no lists")


def csr_batches(
    given_offsets: object, given_values: object, dtype: np.dtype[Any]
) -> Iterator[Batch]:
    """The lists of a caller's offsets, which must leave out none of the values."""
    offsets = _arrays.flat_integers(given_offsets, "offsets")
    values = _arrays.flat_integers(given_values, "values")
    if len(offsets) == 0 or int(offsets[0]) != 0 or int(offsets[-1]) != len(values):
        raise ValueError(
            f"the offsets must start at 0 and end at {len(values)}, the number of values; "
            "there is one more offset than there are lists, and for only some of the lists you "
            "pass `offsets - offsets[0]` and `values[offsets[0] : offsets[-1]]`"
        )
    yield from _between(offsets, values, dtype)


def _between(offsets: Integers, values: Integers, dtype: np.dtype[Any]) -> Iterator[Batch]:
    """The lists between neighbouring offsets. All are checked before the first batch is given.

    Values outside the offsets are left out, since a slice of an Arrow array keeps those of the
    whole. A batch has at most `STEP` lists and values, or is one longer list.
    """
    _check_offsets(offsets, len(values))
    _arrays.check_fit(values[offsets[0] : offsets[-1]], dtype)
    first = 0
    while first < len(offsets) - 1:
        ahead = np.asarray(offsets[first : first + STEP + 1], np.int64)
        count = int(ahead.searchsorted(ahead[0] + STEP, "right")) - 1
        if count == 0:
            yield None, values[ahead[0] : ahead[1]]
        else:
            yield ahead[: count + 1] - ahead[0], values[ahead[0] : ahead[count]]
        first += count or 1


def _check_offsets(offsets: Integers, value_count: int) -> None:
    steps = (offsets[start : start + STEP + 1] for start in range(0, len(offsets), STEP))
    decreases = any((step[1:] < step[:-1]).any() for step in steps)
    if decreases or int(offsets[0]) < 0 or int(offsets[-1]) > value_count:
        raise ValueError("the offsets must not decrease, nor lie outside the values")


def _fitting(values: Integers, dtype: np.dtype[Any]) -> Integers:
    _arrays.check_fit(values, dtype)
    return values
