"""Single times, counted in an entry's unit. NumPy's own conversions round and overflow silently."""

import datetime
import math
from fractions import Fraction
from typing import Any

import numpy as np

from ._types import ValueType

NOT_A_TIME = -(1 << 63)

_MONTHS = {"Y": 12, "M": 1}
_SECONDS = {
    **{"W": Fraction(604800), "D": Fraction(86400), "h": Fraction(3600), "m": Fraction(60)},
    **{f"{part}s": Fraction(1, 1000**power) for power, part in enumerate(["", *"munpfa"])},
}
# NumPy's calendar does not overflow within so many days, months or years.
_CALENDAR_LIMIT = 1 << 50


def count(time: Any, value_type: ValueType) -> Fraction | None:
    """How many of the type's unit `time` is, or `None` for NaT."""
    if isinstance(time, np.datetime64 | np.timedelta64 | datetime.date) and time != time:
        return None
    kind, number, unit, is_utc = _parts(time)
    own_unit, _ = np.datetime_data(value_type.dtype)
    is_uneven = (unit in _MONTHS) != (own_unit in _MONTHS)
    if kind != value_type.dtype.kind or unit == "generic" or (is_uneven and kind == "m"):
        raise TypeError(f"values must be {value_type}, not {time!r}")
    if is_utc not in (None, value_type.is_utc):
        zone = "has a zone" if is_utc else "has no zone"
        raise TypeError(f"values must be {value_type}, and {time!r} {zone}")
    if unit in _MONTHS and not is_uneven:
        return Fraction(number * _MONTHS[unit], _MONTHS[own_unit])
    if unit in _MONTHS:
        number, unit = _by_calendar(number, unit, "D"), "D"
    if own_unit not in _MONTHS:
        return number * _SECONDS[unit] / _SECONDS[own_unit]
    days = number * _SECONDS[unit] / _SECONDS["D"]
    whole = _by_calendar(math.floor(days), "D", own_unit)
    start, end = (_by_calendar(edge, own_unit, "D") for edge in (whole, whole + 1))
    return whole + (days - start) / (end - start)


def _parts(time: Any) -> tuple[str, int, str, bool | None]:
    """NumPy's kind, a count, its unit, and whether it is in UTC, which NumPy's times do not say."""
    is_utc = None
    if isinstance(time, datetime.date):
        is_utc = isinstance(time, datetime.datetime) and time.utcoffset() is not None
    if hasattr(time, "asm8"):
        # pandas' times may have nanoseconds.
        time = time.asm8
    elif isinstance(time, datetime.timedelta):
        return "m", time // datetime.timedelta(microseconds=1), "us", None
    elif is_utc:
        time = np.datetime64(time.replace(tzinfo=None), "us") - np.timedelta64(time.utcoffset())
    elif isinstance(time, datetime.date):
        time = np.datetime64(time)
    if not isinstance(time, np.datetime64 | np.timedelta64):
        return "O", 0, "generic", None
    unit, multiple = np.datetime_data(time.dtype)
    return time.dtype.kind, int(time.view(np.int64)) * multiple, unit, is_utc


def _by_calendar(number: int, unit: str, new_unit: str) -> int:
    if abs(number) > _CALENDAR_LIMIT:
        raise OverflowError("the date is too far from 1970")
    return int(np.array(number, f"M8[{unit}]").astype(f"M8[{new_unit}]").view(np.int64))
