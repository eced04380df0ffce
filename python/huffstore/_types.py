"""The types that an entry can hold."""

import functools
import re
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

# Besides what NumPy takes: "datetime64[ms, UTC]", and pandas' and PyArrow's types of timestamps.
TypeLike: TypeAlias = DTypeLike | object

_KINDS_TAKEN = {"i": "iu", "u": "iu", "f": "fiu", "b": "b"}
_ZONED = re.compile(r"((?:datetime64|M8)\[\w+), ?[^\s\]]+\]")


class ValueType(NamedTuple):
    """NumPy's type, and what that cannot say: whether a time is in UTC."""

    dtype: np.dtype[Any]
    is_utc: bool = False

    @property
    def is_integer(self) -> bool:
        return self.dtype.kind in "iu"

    @property
    def is_time(self) -> bool:
        return self.dtype.kind in "Mm"

    @property
    def native_name(self) -> str:
        kind = self.dtype.kind
        return f"{kind}{self.dtype.itemsize * 8}" if kind in "iuf" else str(self)

    @property
    def read_as(self) -> np.dtype[Any]:
        """The type of the arrays that the native module fills."""
        if self.is_time:
            return np.dtype(np.int64)
        return np.dtype(np.uint8) if self.dtype.kind == "b" else self.dtype

    def require(self, dtype: np.dtype[Any], is_utc: bool | None) -> None:
        """Raises unless it takes values of this kind. With `None` they may be of either zone."""
        if not self.is_time:
            is_taken = dtype.kind in _KINDS_TAKEN[self.dtype.kind]
        else:
            is_taken = dtype.newbyteorder("=") == self.dtype and is_utc in (None, self.is_utc)
        if is_taken:
            return
        wanted = "integers" if self.is_integer else self
        found = "text" if dtype.kind in "SUT" else ValueType(dtype, bool(is_utc))
        advice = ""
        if self.is_time and dtype.kind == self.dtype.kind:
            if is_utc in (None, self.is_utc):
                advice = f'; convert them with `astype("{self.dtype}")`, which may round'
            else:
                advice = "; drop their zone first" if is_utc else "; give them their zone first"
        raise TypeError(f"values must be {wanted}, not {found}{advice}")

    def __str__(self) -> str:
        return self.dtype.name.replace("]", ", UTC]") if self.is_utc else self.dtype.name


def parse(given: Any) -> ValueType:
    """The type that a caller names with a `TypeLike`."""
    if isinstance(given, ValueType):
        return given
    is_utc = False
    # Whatever their zone, pandas and Arrow count times that have one in UTC.
    if isinstance(given, str) and (match := _ZONED.fullmatch(given)):
        given, is_utc = f"{match[1]}]", True
    elif hasattr(given, "tz") and hasattr(given, "unit"):
        given, is_utc = f"datetime64[{given.unit}]", given.tz is not None
    # NumPy takes `None` for `float64`.
    if given is None or not _can_be_held(np.dtype(given)):
        raise TypeError(
            "an entry holds integers, float32, float64, bool, or datetime64 or timedelta64 with a "
            f"unit such as [ms], not {given if given is None else np.dtype(given)}"
        )
    return ValueType(np.dtype(np.dtype(given).name), is_utc)


def _can_be_held(dtype: np.dtype[Any]) -> bool:
    if dtype.kind in "Mm":
        unit, multiple = np.datetime_data(dtype)
        return unit != "generic" and multiple == 1
    return dtype.kind in "iub" or dtype.name in ("float32", "float64")


@functools.cache
def named(native_name: str) -> ValueType:
    kind, bits = native_name[0], native_name[1:]
    return parse(f"{kind}{int(bits) // 8}" if bits.isdigit() else native_name)
