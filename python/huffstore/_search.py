"""The number that the native module searches a sequence for."""

import math
from typing import Any

import numpy as np

from . import _arrays, _times
from ._types import ValueType

# This lies outside every type.
_BEYOND = 1 << 64


def least_not_below(value: Any, value_type: ValueType) -> int:
    """The least value of the type that is at least `value`. For a float that is its bits."""
    if value_type.dtype.kind == "f":
        bound = _least_float(value, value_type.dtype)
        return int(bound.view(f"u{bound.itemsize}"))
    if value_type.is_time:
        count = _times.count(value, value_type)
        if count is None:
            raise ValueError("NaT cannot be searched for")
        # NaT comes before all times.
        number = max(math.ceil(count), _times.NOT_A_TIME + 1)
    else:
        is_boolean = isinstance(value, np.bool_) and not value_type.is_integer
        number = int(value) if is_boolean else _arrays.integer(value, "value")
    return max(-_BEYOND, min(number, _BEYOND))


def _least_float(value: Any, dtype: np.dtype[Any]) -> Any:
    is_pythons = type(value) is float
    # Python compares its own integers and floats exactly, and NumPy rounds one side first.
    if isinstance(value, float | np.floating):
        exact = value if isinstance(value, np.longdouble) else float(value)
        near = exact
    else:
        exact = _arrays.integer(value, "value")
        try:
            near = float(exact)
        except OverflowError:
            near = math.inf if exact > 0 else -math.inf
    with np.errstate(all="ignore"):
        bound = dtype.type(near)
        # A writer rounds Python's floats too, so a search finds what it was given.
        if float(bound) < exact and not (is_pythons and np.isfinite(bound)):
            return np.nextafter(bound, dtype.type(math.inf))
    return bound
