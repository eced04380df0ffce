"""Reading lists."""

import itertools
import operator
from collections.abc import Iterator
from types import EllipsisType
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _matrices, _native, _values
from ._arrays import INT64, Indices, Values
from ._entry import Entry

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ENDED: Iterator[Any] = iter(())


class Lists(Entry[_native.Lists]):
    """Lists in a `Store`: documents of tokens, an inverted index, or a graph's neighbours.

    They are numbered from 0, and a negative id counts from the end. Each result is a new array.
    """

    __slots__ = ()

    def _open(self, store: _native.Store) -> _native.Lists:
        return store.lists(self._name)

    @property
    def value_count(self) -> int:
        """The number of values in all lists."""
        return self._reader.value_count()

    @property
    def is_sorted(self) -> bool:
        """Whether every list is strictly increasing, as `intersect` and `union` need."""
        return self._reader.is_sorted()

    def __getitem__(self, id: SupportsIndex) -> Values:
        try:
            number = _arrays.index(id)
        except TypeError:
            raise TypeError("lists are indexed by one integer; `take` reads many") from None
        values = self._reader.get(number)
        # A call of `_viewed` would show in a loop over short lists.
        return values if self._read_as is None else values.view(self._dtype)

    def get(
        self, id: SupportsIndex, offset: SupportsIndex = 0, length: SupportsIndex | None = None
    ) -> Values:
        """`length` values of a list from `offset` on, or all the rest. No others are decoded.

        Raises:
            IndexError: They are not all within the list.
        """
        count = None if length is None else _arrays.index(length)
        return self._viewed(self._reader.part(_arrays.index(id), _arrays.index(offset), count))

    def take(self, ids: ArrayLike | slice) -> tuple[NDArray[np.int64], Values]:
        """Many lists as `offsets, values`, of which list `i` is `values[offsets[i]:offsets[i+1]]`.

        `ids` is a slice, a mask, or ids that may repeat and come in any order.
        """
        if isinstance(ids, slice) and (chosen := range(self._length)[ids]).step == 1:
            offsets, values = self._reader.take_range(chosen.start, chosen.start + len(chosen))
        else:
            offsets, values = self._reader.take(self._ids(ids))
        return offsets, self._viewed(values)

    def lengths(self, ids: ArrayLike | slice | None = None) -> NDArray[np.int64]:
        """The length of each list, or of those that `ids` chooses as for `take`."""
        if ids is None:
            lengths = _arrays.empty(self._length, INT64)
            self._reader.lengths(lengths.view(np.uint64))
        else:
            chosen = self._ids(ids)
            lengths = np.empty_like(chosen)
            self._reader.lengths_of(chosen, lengths.view(np.uint64))
        return lengths

    def contains(self, ids: ArrayLike, values: ArrayLike) -> NDArray[np.bool_]:
        """For each `i`, whether list `ids[i]` has `values[i]`.

        Raises:
            TypeError: The entry holds floats or booleans.
            ValueError: Not every list of the entry is strictly increasing.
        """
        fits: Values | bool = True
        if self._type.is_integer:
            # No list has a number that lies outside the entry's type.
            numbers, limits = _arrays.flat_integers(values, "values"), np.iinfo(self._dtype)
            fits = (numbers >= limits.min) & (numbers <= limits.max)
            values = numbers.astype(self._dtype, copy=False)
        wanted = _values.for_native(_values.taken(values, self._type), self._type)
        found = np.zeros(len(wanted), np.bool_)
        self._reader.contains(_arrays.ids_for(ids, wanted, "values"), wanted, found)
        return found & fits

    def sample(
        self,
        ids: ArrayLike | slice,
        count: SupportsIndex,
        *,
        seed: int | np.random.Generator | None = None,
    ) -> tuple[NDArray[np.int64], Values, NDArray[np.int64]]:
        """`count` random values of each chosen list, without replacement, or all of a shorter one.

        The result is `offsets, values, positions`. The first two are as from `take`, and
        `positions` has the index of each value in its list. A long list is not decoded whole.

        Args:
            seed: What `numpy.random.default_rng` takes. A generator gives new values each time.
        """
        if (most := _arrays.integer(count, "count")) < 0:
            raise ValueError(f"count must not be negative, and it is {most}")
        start = int(np.random.default_rng(seed).integers(1 << 63))
        offsets, values, positions = self._reader.sample(self._ids(ids), min(most, 1 << 63), start)
        return offsets.view(INT64), self._viewed(values), positions.view(INT64)

    def gather(self, ids: ArrayLike, positions: ArrayLike) -> Values:
        """For each `i`, the value at `positions[i]` of list `ids[i]`.

        Raises:
            IndexError: A position is negative, or its list ends before it.
        """
        wanted = _arrays.require_flat(_arrays.indices(positions, "positions"), "positions")
        if wanted.min(initial=0) < 0:
            raise IndexError(f"position {wanted.min()} is negative")
        values = np.empty(len(wanted), self._dtype)
        chosen = _arrays.ids_for(ids, wanted, "positions")
        self._reader.gather(chosen, wanted.view(np.uint64), self._to_fill(values))
        return values

    def intersect(self, ids: ArrayLike | slice) -> Values:
        """The values that all of these lists have, in order. There are none if `ids` is empty.

        Raises:
            TypeError: The entry holds floats or booleans.
            ValueError: Not every list of the entry is strictly increasing.
        """
        return self._viewed(self._reader.intersect(self._ids(ids)))

    def union(self, ids: ArrayLike | slice) -> Values:
        """The values that any of these lists has, in order and each once.

        Raises:
            TypeError: The entry holds floats or booleans.
            ValueError: Not every list of the entry is strictly increasing.
        """
        return self._viewed(self._reader.union(self._ids(ids)))

    def _ids(self, ids: ArrayLike | slice) -> Indices:
        if not isinstance(ids, slice):
            return _arrays.require_flat(_arrays.selection(ids, self._length), "ids")
        chosen = range(self._length)[ids]
        # A step may be of any size if it is never taken.
        step = chosen.step if len(chosen) > 1 else 1
        return np.arange(len(chosen), dtype=INT64) * step + chosen.start

    def to_scipy(
        self, columns: SupportsIndex | None = None, *, data: str | EllipsisType | None = ...
    ) -> "csr_array[Any]":
        """A sparse matrix with a row for each list, and data in each column that the list names.

        Its `indptr` and `indices` are the lists as they are stored, in whatever order.

        Args:
            columns: Its width. By default it is as wide as each matrix that the lists were given,
                as their values need, and as the entry that they refer to is long.
            data: The entry that has its data, in lists of the same lengths. By default that is
                the companion "NAME.values" or "values", or else the "real" and "imag" that the
                command makes of complex data. Without those, or with `None`, all data is 1.

        Raises:
            TypeError: The lists do not hold integers, or the data is times.
            ValueError: A value is negative or not less than `columns`, or the data is out of line.
        """
        if not self._type.is_integer:
            raise TypeError(
                f"the columns of a matrix are integers, not {self._type}; "
                f"to have these as its data, pass data={self._name!r} to the lists of its columns"
            )
        _matrices.check_data_option(data)
        offsets, values = self.take(slice(None))
        width = self._width() if columns is None else operator.index(columns)
        return _matrices.build(offsets, values, self._data(data, offsets), width, columns is None)

    def _width(self) -> int:
        store = self._snapshot
        noted = _matrices.width_in(store.native.metadata().get(_matrices.width_key(self._name)))
        return noted if self.refers_to is None else max(noted, store.entry(self.refers_to)[2])

    def _data(self, given: str | EllipsisType | None, offsets: Indices) -> Values | None:
        store = self._snapshot.native
        if given is ... and (parts := _matrices.complex_parts(store, self._name)):
            return _matrices.as_complex(*(self._values_of(part, offsets) for part in parts))
        name = _matrices.data_name(store, self._name) if given is ... else given
        if name is None or (given is ... and not _matrices.is_data_of(store, name, self._name)):
            return None
        return self._values_of(name, offsets)

    def _values_of(self, name: str, offsets: Indices) -> Values:
        is_lists, description, length = self._snapshot.entry(name)
        lists = Lists(self._snapshot, name, description, length)
        if not is_lists or lists._type.is_time:
            raise TypeError(f"a matrix's data is lists of numbers or booleans, and {name!r} is not")
        own_offsets, data = lists.take(slice(None))
        if not np.array_equal(own_offsets, offsets):
            raise ValueError(f"the lists of {name!r} and {self._name!r} differ in length")
        return data

    def __iter__(self) -> Iterator[Values]:
        return self._scan(range(self._length))

    def _scan(self, ids: range) -> Iterator[Values]:
        """The lists of a range whose step is 1, in bounded memory."""
        for offsets, values in self._batches(ids):
            for start, end in itertools.pairwise(offsets.tolist()):
                # A view would keep its whole batch alive.
                yield values[start:end].copy()

    def _batches(self, ids: range) -> Iterator[tuple[Indices, Values]]:
        # The snapshot keeps the scan, so that one which is left half-way does not hold the file.
        key, snapshot = object(), self._snapshot
        snapshot.readers[key] = self._reader.batches(ids.start, ids.stop)
        try:
            while not snapshot.is_closed and (
                batch := next(snapshot.readers.get(key, _ENDED), None)
            ):
                yield batch[0], self._viewed(batch[1])
            snapshot.require_open()
        finally:
            snapshot.readers.pop(key, None)
