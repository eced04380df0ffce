"""Reading a sequence."""

import datetime
from collections.abc import Iterator
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _native, _search
from ._arrays import Values
from ._entry import Entry

# An iteration reads about a block ahead.
_ITERATED = 1 << 16
_FLOAT_BITS: dict[str, Any] = {"f": np.uint32, "d": np.uint64}
_SCALARS = int | float | datetime.date | datetime.timedelta | np.generic


class Sequence(Entry[_native.Sequence]):
    """A sequence in a `Store`. It is indexed as a NumPy array of one dimension is.

    Only the blocks that an index needs are read, and each result is a new array.
    """

    __slots__ = ()

    def _open(self, store: _native.Store) -> _native.Sequence:
        return store.sequence(self._name)

    @property
    def shape(self) -> tuple[int]:
        return (self._length,)

    @property
    def ndim(self) -> int:
        return 1

    @property
    def size(self) -> int:
        return self._length

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> Any: ...
    @overload
    def __getitem__(self, key: slice) -> Values: ...
    @overload
    def __getitem__(self, key: object) -> Any: ...

    def __getitem__(self, key: object) -> Any:
        if type(key) is slice:
            return self._slice(key)
        if type(key) is int or isinstance(key, np.integer):
            number = self._reader.get(_arrays.index(key))
            if self._dtype.kind in "iub":
                return self._dtype.type(number)
            # The number is a float's bits, or a time's count.
            bits = _FLOAT_BITS.get(self._dtype.char, np.int64)
            return bits(number).view(self._dtype)
        return self._index(key if isinstance(key, tuple) else (key,))

    def _slice(self, key: slice) -> Values:
        positions = range(self._length)[key]
        if positions.step < 0:
            return self._read(positions[::-1])[::-1]
        return self._read(positions)

    def _read(self, ascending: range) -> Values:
        reader, values = self._reader, _arrays.empty(len(ascending), self._dtype)
        if ascending:
            step = ascending.step if len(values) > 1 else 1
            reader.read(ascending.start, step, self._to_fill(values))
        return values

    def _index(self, parts: tuple[object, ...]) -> Any:
        """Reads what the one part that selects asks for, and lets NumPy arrange it by the rest."""
        selecting = [number for number, part in enumerate(parts) if not _only_shapes(part)]
        if len(selecting) > 1:
            raise IndexError(f"a sequence has one dimension, but {len(selecting)} were indexed")
        key: list[Any] = list(parts)
        if not selecting:
            return self[:][tuple(key)]
        (number,) = selecting
        part = parts[number]
        if isinstance(part, slice):
            values, key[number] = self._slice(part), slice(None)
        else:
            values = self._gather(part)
            if len(parts) == 1:
                return values[()]
            key[number] = np.arange(values.size).reshape(values.shape) if values.ndim else 0
        return values.reshape(-1)[tuple(key)]

    def _gather(self, part: object) -> Values:
        try:
            positions = _arrays.selection(part, self._length)
        except TypeError as error:
            raise IndexError(str(error)) from None
        values = _arrays.empty(positions.shape, self._dtype)
        self._reader.gather(positions, self._to_fill(values))
        return values

    def windows(
        self, starts: ArrayLike, length: SupportsIndex, *, out: Values | None = None
    ) -> Values:
        """One row of `length` values for each of `starts`.

        From an object store, the blocks of many windows are fetched at once.

        Args:
            starts: Positions, of which none is negative.
            length: The number of values in a row.
            out: A C-contiguous array of the result's shape and type, to be filled and returned.

        Raises:
            IndexError: A window is not wholly within the sequence.
        """
        positions = _arrays.indices(starts, "starts")
        length = _arrays.index(length)
        if length < 0:
            raise ValueError("the length of a window cannot be negative")
        shape = (*positions.shape, length)
        if out is None:
            out = _arrays.empty(shape, self._dtype)
        else:
            _check_out(out, shape, self._dtype)
        self._reader.windows(positions, length, self._to_fill(out))
        return out

    def lower_bound(self, value: object) -> int:
        """The first position whose value is at least `value`, or the length if there is none.

        A time may be of any unit. NaN counts as the greatest float, and NaT as the least time.

        Raises:
            ValueError: The sequence decreases somewhere.
        """
        return self._reader.lower_bound(_search.least_not_below(value, self._type))

    def __eq__(self, other: object) -> bool:
        # Python's `False` would make `values[values == 3]` empty.
        if isinstance(other, _SCALARS | list | tuple | range | np.ndarray):
            raise TypeError("a sequence is not compared value by value; compare `sequence[:]`")
        return self is other

    __hash__ = object.__hash__

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, self._length, _ITERATED):
            yield from self[start : start + _ITERATED]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Values:
        if copy is False:
            raise ValueError("a sequence must be decoded, so there is no array without a copy")
        values = self[:]
        return values if dtype is None else values.astype(dtype, copy=False)


def _only_shapes(part: object) -> bool:
    """Whether this part of an index uses up no dimension."""
    if isinstance(part, np.ndarray):
        return part.ndim == 0 and part.dtype.kind == "b"
    return part is None or part is Ellipsis or isinstance(part, bool | np.bool_)


def _check_out(out: object, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray) or out.dtype != dtype:
        raise TypeError(f"out must be an array of {dtype}")
    if out.shape != shape:
        raise ValueError(f"out must have the shape {shape}, not {out.shape}")
    if not out.flags.carray:
        raise ValueError("out must be C-contiguous, aligned and writeable")
