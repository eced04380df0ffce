"""Reading lists."""

import itertools
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import INT64, Indices, Integers
from ._entry import Entry

if TYPE_CHECKING:
    from scipy.sparse import csr_array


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

    def __getitem__(self, id: SupportsIndex) -> Integers:
        try:
            number = _arrays.index(id)
        except TypeError:
            raise TypeError("lists are indexed by one integer; `take` reads many") from None
        return self._reader.get(number)

    def get(
        self, id: SupportsIndex, offset: SupportsIndex = 0, length: SupportsIndex | None = None
    ) -> Integers:
        """`length` values of a list from `offset` on, or all the rest. No others are decoded.

        Raises:
            IndexError: They are not all within the list.
        """
        count = None if length is None else _arrays.index(length)
        return self._reader.part(_arrays.index(id), _arrays.index(offset), count)

    def take(self, ids: ArrayLike | slice) -> tuple[NDArray[np.int64], Integers]:
        """Many lists as `offsets, values`, of which list `i` is `values[offsets[i]:offsets[i+1]]`.

        `ids` is a slice, a mask, or ids that may repeat and come in any order.
        """
        if isinstance(ids, slice):
            chosen = range(self._length)[ids]
            if chosen.step == 1:
                return self._reader.take_range(chosen.start, chosen.start + len(chosen))
        return self._reader.take(self._ids(ids))

    def lengths(self) -> NDArray[np.int64]:
        """The length of each list."""
        lengths = _arrays.empty(self._length, INT64)
        self._reader.lengths(lengths.view(np.uint64))
        return lengths

    def intersect(self, ids: ArrayLike | slice) -> Integers:
        """The values that all of these lists have, in order. There are none if `ids` is empty.

        Raises:
            ValueError: Not every list of the entry is strictly increasing.
        """
        return self._reader.intersect(self._ids(ids))

    def union(self, ids: ArrayLike | slice) -> Integers:
        """The values that any of these lists has, in order and each once.

        Raises:
            ValueError: Not every list of the entry is strictly increasing.
        """
        return self._reader.union(self._ids(ids))

    def _ids(self, ids: ArrayLike | slice) -> Indices:
        if not isinstance(ids, slice):
            return _arrays.require_flat(_arrays.selection(ids, self._length), "ids")
        chosen = range(self._length)[ids]
        # A step may be of any size if it is never taken.
        step = chosen.step if len(chosen) > 1 else 1
        return np.arange(len(chosen), dtype=INT64) * step + chosen.start

    def to_scipy(self, columns: SupportsIndex | None = None) -> "csr_array[np.int32]":
        """A sparse matrix with a row for each list, and a 1 in each column that the list names.

        Its `indptr` and `indices` are the lists as they are stored, in whatever order.

        Args:
            columns: Its width. By default that is one more than the greatest value.

        Raises:
            ValueError: A value is negative, or not less than `columns`.
        """
        from scipy.sparse import csr_array

        offsets, values = self.take(slice(None))
        least, most = (int(values.min()), int(values.max())) if len(values) else (0, -1)
        width = most + 1 if columns is None else operator.index(columns)
        if least < 0 or most >= width or width >= 1 << 63:
            raise ValueError(f"values from {least} to {most} do not fit a matrix of width {width}")
        # Much of SciPy takes only 32-bit indices.
        is_small = max(width, len(values), self._length) < 1 << 31
        index_type: Any = np.int32 if is_small else np.int64
        parts = (
            np.ones(len(values), np.int32),
            values.astype(index_type),
            offsets.astype(index_type),
        )
        return csr_array(parts, shape=(self._length, width))

    def __iter__(self) -> Iterator[Integers]:
        return self._scan(range(self._length))

    def _scan(self, ids: range) -> Iterator[Integers]:
        """The lists of a range whose step is 1, in bounded memory."""
        for offsets, values in self._reader.batches(ids.start, ids.stop):
            for start, end in itertools.pairwise(offsets.tolist()):
                # A view would keep its whole batch alive.
                yield values[start:end].copy()
