"""Reading what a writer is given, from NumPy, pandas, Arrow or plain Python, in checked batches."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _arrow, _values
from ._arrays import STEP, Values
from ._foreign import is_a
from ._lists import Lists
from ._sequence import Sequence
from ._types import ValueType

# Offsets and the values that they point into, or `None` and the values of one list.
Batch: TypeAlias = tuple[Values | None, Values]


def flat_batches(given: Any, value_type: ValueType) -> Iterator[Values]:
    """The values of a sequence or of one list, in flat arrays whose values all fit the type."""
    if _is_frame_of_one_column(given):
        given = given.iloc[:, 0]
    batches: Iterable[Values]
    if type(given) is Sequence:
        # Arrow has no NaT, and lacks some units.
        value_type.require(given.dtype, given.is_utc)
        batches = (given[start : start + STEP] for start in range(0, len(given), STEP))
    elif (arrow := _arrow.open_column(given)) is not None:
        batches = _arrow.flat_batches(arrow, value_type)
    else:
        yield _values.taken(given, value_type)
        return
    for values in batches:
        _values.check_fit(values, value_type)
        yield values


def list_batches(given: Any, value_type: ValueType) -> Iterator[Batch]:
    """The lists of an entry, of Arrow data or of an iterable."""
    if _is_frame_of_one_column(given):
        # Arrow would get the index as a second column.
        given = given.reset_index(drop=True)
    if type(given) is Lists:
        value_type.require(given.dtype, given.is_utc)
        for offsets, values in given._batches(range(len(given))):
            yield from between(offsets, values, value_type)
    elif _is_frame_of_one_column(given) and given.dtypes.iloc[0].name == "object":
        yield from joined(given.iloc[:, 0], value_type)
    elif (arrow := _arrow.open_column(given)) is not None:
        for offsets, values in _arrow.list_batches(arrow, value_type):
            yield from between(offsets, values, value_type)
    elif isinstance(given, tuple) and len(given) == 2:
        raise TypeError(
            "a pair may be two lists, or offsets and values; pass a list, or two arguments"
        )
    elif isinstance(given, Iterable):
        for values in given:
            yield None, _values.taken(values, value_type, "each list")
    else:
        raise TypeError(f"{type(given).__name__} holds no lists")


def _is_frame_of_one_column(given: Any) -> bool:
    return is_a(given, "pandas", "DataFrame") and given.shape[1] == 1


def joined(lists: Iterable[object], value_type: ValueType) -> Iterator[Batch]:
    """Lists that are all in memory. They are checked at once, and added in few steps."""
    # The empty array gives the first offset, and the type if there are no lists.
    arrays = [np.empty(0, value_type.dtype)]
    for values in lists:
        if values is None:
            raise ValueError("a null cannot be stored")
        arrays.append(_values.taken(values, value_type, "each list").astype(value_type.dtype))
    return cut(np.cumsum([len(array) for array in arrays]), np.concatenate(arrays))


def csr_batches(
    given_offsets: object, given_values: object, value_type: ValueType
) -> Iterator[Batch]:
    """The lists of a caller's offsets, which must leave out none of the values."""
    offsets = _arrays.flat_integers(given_offsets, "offsets")
    values = _values.taken(given_values, value_type)
    if len(offsets) == 0 or int(offsets[0]) != 0 or int(offsets[-1]) != len(values):
        raise ValueError(
            f"the offsets must start at 0 and end at {len(values)}, the number of values; "
            "there is one more offset than there are lists, and for only some of the lists you "
            "pass `offsets - offsets[0]` and `values[offsets[0] : offsets[-1]]`"
        )
    _check_offsets(offsets, len(values))
    yield from cut(offsets, values)


def between(offsets: Values, values: Values, value_type: ValueType) -> Iterator[Batch]:
    """The lists between neighbouring offsets, which are all checked at once."""
    _check_offsets(offsets, len(values))
    _values.check_fit(values[offsets[0] : offsets[-1]], value_type)
    return cut(offsets, values)


def cut(offsets: Values, values: Values) -> Iterator[Batch]:
    """Batches of at most `STEP` lists and values, or of one longer list."""
    first = 0
    while first < len(offsets) - 1:
        ahead = np.asarray(offsets[first : first + STEP + 1], np.int64)
        count = int(ahead.searchsorted(ahead[0] + STEP, "right")) - 1
        if count == 0:
            yield None, values[ahead[0] : ahead[1]]
        else:
            yield ahead[: count + 1] - ahead[0], values[ahead[0] : ahead[count]]
        first += count or 1


def _check_offsets(offsets: Values, value_count: int) -> None:
    steps = (offsets[start : start + STEP + 1] for start in range(0, len(offsets), STEP))
    decreases = any((step[1:] < step[:-1]).any() for step in steps)
    if decreases or int(offsets[0]) < 0 or int(offsets[-1]) > value_count:
        raise ValueError("the offsets must not decrease, nor lie outside the values")
