"""Checking values against an entry's type, so that none is changed on its way in."""

import datetime
import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _arrays, _arrow, _times
from ._arrays import Values
from ._types import ValueType

_OF_ONE_DTYPE = {float, int, bool, np.float32, np.float64, np.bool_}


def taken(given: object, value_type: ValueType, what: str = "values") -> Values:
    """`given` as a flat array, of which `value_type` holds each value. `what` names it."""
    if value_type.is_integer:
        values = _arrays.flat_integers(given, what)
        _arrays.check_fit(values, value_type.dtype)
        return values
    if isinstance(given, list | tuple | range):
        return _of_objects(given, value_type, what)
    given, is_utc = _without_pandas(given)
    # NumPy's conversion would turn a null into NaN, and drop a zone.
    if (arrow := _arrow.open_column(given)) is not None:
        parts = list(_arrow.flat_batches(arrow, value_type))
        values = np.concatenate(parts) if parts else np.empty(0, value_type.dtype)
    else:
        values = _arrays.as_array(given, what)
        if values.size == 0:
            values = np.empty(values.shape, value_type.dtype)
        elif values.dtype.kind == "O" and values.ndim == 1:
            return _of_objects(values.tolist(), value_type, what)
        else:
            value_type.require(values.dtype, is_utc)
    check_fit(_arrays.require_flat(values, what), value_type)
    return values


def _without_pandas(given: Any) -> tuple[object, bool | None]:
    """The data of a column of pandas, and whether it has a zone. NumPy's arrays do not say."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(
        given, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        return given, None
    series = pandas.Series(given, copy=False)
    if isinstance(series.dtype, pandas.DatetimeTZDtype):
        return series.dt.tz_convert(None).to_numpy(), True
    if not isinstance(series.dtype, np.dtype) and series.isna().any():
        raise ValueError("a null cannot be stored")
    return series, False


def _of_objects(items: Sequence[Any], value_type: ValueType, what: str) -> Values:
    """Converts the items of each type separately, since NumPy would round all to a common type."""
    kinds = set(map(type, items))
    if len(kinds) == 1 and kinds <= _OF_ONE_DTYPE:
        return _of_alike(items, value_type, what)
    positions = defaultdict(list)
    for position, item in enumerate(items):
        positions[type(item), getattr(item, "dtype", None)].append(position)
    values = np.empty(len(items), value_type.dtype)
    for group in positions.values():
        values[group] = _of_alike([items[position] for position in group], value_type, what)
    return values


def _of_alike(items: Sequence[Any], value_type: ValueType, what: str) -> Values:
    kind = type(items[0])
    if kind is float and value_type.dtype.kind == "f":
        return _rounded(np.array(items), value_type)
    if kind is int and value_type.dtype.kind == "f":
        floats = _rounded(np.array(items, np.float64), value_type)
        for item, rounded in zip(items, floats.tolist(), strict=True):
            if item != rounded:
                raise _inexact(item, "integer", value_type)
        return floats
    if issubclass(kind, datetime.date | datetime.timedelta) and value_type.is_time:
        return np.array([_count(item, value_type) for item in items], np.int64).view(
            value_type.dtype
        )
    if items[0] is None:
        raise ValueError("a null cannot be stored")
    values = _arrays.require_flat(_arrays.as_array(items, what), what)
    if value_type.is_time and values.dtype.kind in "Mm" and np.isnat(values).all():
        return np.full(len(values), _times.NOT_A_TIME).view(value_type.dtype)
    value_type.require(values.dtype, None)
    check_fit(values, value_type)
    return values


def _rounded(floats: Values, value_type: ValueType) -> Values:
    """Python's floats have no width of their own, so they take the entry's, as in NumPy."""
    with np.errstate(all="ignore"):
        rounded = floats.astype(value_type.dtype, copy=False)
    too_large = floats[np.isinf(rounded) & np.isfinite(floats)]
    if len(too_large):
        raise OverflowError(f"{too_large[0]} does not fit {value_type}")
    return rounded


def _count(time: object, value_type: ValueType) -> int:
    count = _times.count(time, value_type)
    if count is None:
        return _times.NOT_A_TIME
    if count.denominator != 1:
        raise ValueError(f"{value_type} cannot hold {time} exactly")
    if abs(count) >= 1 << 63:
        raise OverflowError(f"{time} does not fit {value_type}")
    return int(count)


def check_fit(values: Values, value_type: ValueType) -> None:
    """Raises unless the type holds each of the values, which are flat and of a kind it takes."""
    dtype = value_type.dtype
    if value_type.is_integer:
        _arrays.check_fit(values, dtype)
    elif dtype.kind == "f" and values.dtype.newbyteorder("=") != dtype:
        for step in _arrays.in_steps(values):
            changed = step[~_survives(step, dtype)]
            if len(changed):
                raise _inexact(changed[0], values.dtype.name, value_type)


def _inexact(value: object, its_type: str, value_type: ValueType) -> ValueError:
    return ValueError(
        f"{value_type} cannot hold the {its_type} {value} exactly; "
        f'to round the values, pass an array with `astype("{value_type}")`'
    )


def _survives(values: Values, dtype: np.dtype[Any]) -> Any:
    with np.errstate(all="ignore"):
        floats = values.astype(dtype)
        back = floats.astype(values.dtype)
        if values.dtype.kind != "f":
            # Some processors turn a float beyond the greatest integer into that integer.
            return (back == values) & (floats < float(np.iinfo(values.dtype).max + 1))
        if values.itemsize > 8:
            return (back == values) | np.isnan(values)
    bits = f"u{values.itemsize}"
    return back.view(bits) == values.view(bits)


def for_native(values: Values, value_type: ValueType) -> Values:
    """Checked values as the array that the native module takes."""
    dtype = value_type.dtype
    if dtype.kind == "b":
        # A view may have other bytes than 0 and 1, which Rust must never see.
        return np.not_equal(values.view(np.uint8), 0)
    values = _arrays.contiguous(values, dtype)
    return values.view(np.int64) if dtype.kind in "Mm" else values
