"""Adding values to one entry."""

from collections.abc import Iterable, Mapping
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _inputs, _matrices, _native, _types, _values
from ._arrays import Indices, Values
from ._description import Description
from ._errors import prefixed
from ._lengths import Lengths
from ._turns import Turns


class Destination:
    """An entry that checked values go to, in steps. Its caller must have the writer's turn."""

    __slots__ = ("_lengths", "name", "native", "sorted", "type")

    def __init__(
        self, name: str, description: Description, lengths: Lengths | None, sorted: bool = False
    ) -> None:
        """It holds lists if it has `lengths` to note theirs in."""
        self.name = name
        self.type = _types.named(description.native_type)
        self.sorted = sorted
        if sorted and self.type.dtype.kind in "fb":
            raise TypeError(f"only lists of integers or times can be sorted, not of {self.type}")
        self.native = _native.Destination(name, lengths is not None, description, sorted)
        self._lengths = lengths if self.type.is_integer else None

    def add_values(self, writer: _native.Writer, batches: Iterable[Values]) -> None:
        """Adds to a sequence, or adds one list."""
        length, continues = 0, False
        for batch in batches:
            for step in _arrays.in_steps(batch):
                writer.add(self.native, None, _values.for_native(step, self.type), continues)
                length, continues = length + len(step), True
        if not continues:
            # A stream may have no batches at all.
            self.add_values(writer, [np.empty(0, self.type.dtype)])
        elif self._lengths is not None:
            self._lengths.note(self.name, length)

    def add_batches(self, writer: _native.Writer, batches: Iterable[_inputs.Batch]) -> None:
        for offsets, values in batches:
            if offsets is None:
                self.add_values(writer, [values])
                continue
            converted = _values.for_native(values, self.type)
            writer.add(self.native, offsets.view(np.uint64), converted, False)
            if self._lengths is not None:
                self._lengths.note(self.name, np.diff(offsets))

    def add_ones(self, writer: _native.Writer, offsets: Indices) -> None:
        ones = np.broadcast_to(self.type.dtype.type(1), int(offsets[-1]))
        self.add_batches(writer, _inputs.cut(offsets, ones))


class SequenceWriter:
    """Adds values to the end of one sequence, from `Writer.sequence`."""

    __slots__ = ("_to", "_turns")

    def __init__(self, turns: Turns, to: Destination) -> None:
        self._turns = turns
        self._to = to

    def append(self, value: object) -> None:
        """Adds one value."""
        self.extend([value])

    def extend(self, values: object) -> None:
        """Adds the values of an array, a list, or an Arrow array or stream.

        No value is changed, except that a `float32` entry rounds Python's own floats.

        Raises:
            OverflowError: A value lies outside the entry's type.
            TypeError: The values are of another kind, or are times of another unit or zone.
            ValueError: One is null or masked or would be rounded, or they are not flat.
        """
        batches = _inputs.flat_batches(values, self._to.type)
        self._turns.run(lambda writer: self._to.add_values(writer, batches))

    def __len__(self) -> int:
        """The number of values, committed or not."""
        return self._turns.run(lambda writer: writer.len(self._to.native))


class ListsWriter:
    """Adds lists to the end of one entry, or edits sorted ones, from `Writer.lists`.

    Values are taken and refused as by `SequenceWriter.extend`.
    """

    __slots__ = ("_lengths", "_to", "_turns")

    def __init__(self, turns: Turns, to: Destination, lengths: Lengths) -> None:
        self._turns = turns
        self._to = to
        self._lengths = lengths

    def append(self, values: object) -> None:
        """Adds one list, which may be empty."""
        batches = _inputs.flat_batches(values, self._to.type)
        self._turns.run(lambda writer: self._to.add_values(writer, batches))

    def extend(
        self, lists: object, values: object = None, /, *, data: str | EllipsisType | None = ...
    ) -> None:
        """Adds many lists.

        `extend(offsets, values)` adds those between neighbouring offsets, which start at 0 and end
        at `len(values)`. `extend(lists)` takes an Arrow array or stream of lists, any iterable of
        lists, or a SciPy sparse matrix, of which it stores each row's columns.

        Args:
            data: The name of the companion that takes a matrix's data. By default that is
                "NAME.values", which is created once any of the data is not 1. With `None`, only
                the places where the matrix is not 0 are stored.
        """
        _matrices.check_data_option(data)
        if values is None and _matrices.is_matrix(lists):
            return self._turns.run(lambda writer: self._add_matrix(writer, lists, data))
        if isinstance(data, str):
            raise TypeError("only a sparse matrix has data; add other values to lists of their own")
        if values is None:
            batches = _inputs.list_batches(lists, self._to.type)
        else:
            batches = _inputs.csr_batches(lists, values, self._to.type)
        return self._turns.run(lambda writer: self._to.add_batches(writer, batches))

    def add(
        self, ids: ArrayLike, values: object, companions: Mapping[str, object] | None = None
    ) -> None:
        """Adds `values[i]` to list `ids[i]`, for each `i`, in any order. The lists stay sorted.

        An id past the last list adds lists, and so does such a value in a graph. A value that is
        there already gets the new values of its companions. After an error, nothing has changed.

        Args:
            companions: For each entry that is `per_value_of` this one, a value for each `i`.

        Raises:
            ValueError: The lists are not sorted, or a companion is missing or has fewer lists.
        """
        columns = {} if companions is None else companions
        self._turns.run(lambda writer: self._edit(writer, ids, values, columns))

    def remove(self, ids: ArrayLike, values: object) -> None:
        """Removes `values[i]` from list `ids[i]` if it is there, with its companions' values."""
        self._turns.run(lambda writer: self._edit(writer, ids, values, None))

    def _edit(
        self,
        writer: _native.Writer,
        ids: ArrayLike,
        values: object,
        companions: Mapping[str, object] | None,
    ) -> None:
        to = self._to
        if to.type.dtype.kind in "fb":
            raise TypeError(f"only lists of integers or times can be edited, not of {to.type}")
        taken = _values.for_native(_values.taken(values, to.type), to.type)
        chosen = _arrays.ids_for(ids, taken, "values")
        if chosen.min(initial=0) < 0:
            raise IndexError(f"id {chosen.min()} is negative")

        def column(name: str, given: object) -> tuple[_native.Destination, Values]:
            if (found := writer.entry(name)) is None:
                raise ValueError(f"{to.name!r} has no companion {name!r}; `lists` creates one")
            its = Destination(name, Description(*found[1]), self._lengths)
            with prefixed(f"the companion {name!r}"):
                return its.native, _values.for_native(_values.taken(given, its.type), its.type)

        columns = None if companions is None else [column(*item) for item in companions.items()]
        writer.edit(to.native, chosen.view(np.uint64), taken, columns)
        self._lengths.lose(to.name)

    def _add_matrix(
        self, writer: _native.Writer, matrix: Any, data: str | EllipsisType | None
    ) -> None:
        """All is checked before anything is added."""
        to = self._to
        if not to.type.is_integer:
            raise TypeError(f"the columns of a matrix go in lists of integers, not of {to.type}")
        rows = _matrices.rows_of(matrix, keeps_data=data is not None, sorted=to.sorted)
        columns = _inputs.between(rows.indptr, rows.indices, to.type)
        values = rows.data[: rows.indptr[-1]]
        has_data = data is not None and _matrices.has_data(rows)

        name = data if isinstance(data, str) else _matrices.data_name(writer, to.name)
        is_needed = has_data or isinstance(data, str)
        count, earlier = writer.len(to.native), None
        companion = self._companion(writer, name, is_needed)
        if companion is None and is_needed:
            native_type = _matrices.type_for(values).native_name
            described = Description(native_type, ("per_value_of", to.name))
            companion = Destination(name, described, self._lengths)
        if companion is not None:
            if has_data:
                with prefixed(f"the matrix's data goes to {name!r}"):
                    companion.type.require(values.dtype, None)
                    _values.check_fit(values, companion.type)
            earlier = self._rows_without_data(writer, companion, count)

        _matrices.note_width(writer, to.name, rows)
        if companion is not None:
            writer.declare(companion.native)
            if earlier is not None:
                companion.add_ones(writer, earlier)
            if has_data:
                companion.add_batches(writer, _inputs.cut(rows.indptr, values))
            else:
                companion.add_ones(writer, rows.indptr)
        to.add_batches(writer, columns)

    def _companion(self, writer: _native.Writer, name: str, is_needed: bool) -> Destination | None:
        """The entry `name`, if it is there and has the data of these lists."""
        found = writer.entry(name)
        if found is None:
            return None
        description = Description(*found[1])
        if description.main("per_value_of") == self._to.name:
            return Destination(name, description, self._lengths)
        if is_needed:
            raise ValueError(
                f"the matrix's data would go to {name!r}, which is not described as "
                f"per_value_of={self._to.name!r}; pass another name as `data`, or data=None"
            )
        return None

    def _rows_without_data(
        self, writer: _native.Writer, companion: Destination, count: int
    ) -> Indices | None:
        """The offsets of the `count` earlier rows, if the companion has none of them yet."""
        name = self._to.name
        with_data = writer.len(companion.native) if writer.entry(companion.name) else 0
        if with_data == count:
            return None
        if with_data > 0:
            raise ValueError(
                f"{name!r} has {count} lists and {companion.name!r} has {with_data}, so the "
                "matrix's data would land on other rows; bring them in line, or remove both"
            )
        offsets = self._lengths.offsets(writer, name, count)
        if offsets is None:
            raise ValueError(
                f"edits or too many rows of {name!r} have no data and are not committed; commit "
                "first, or pass a name as `data` from the first matrix on"
            )
        return offsets

    def __len__(self) -> int:
        """The number of lists, committed or not."""
        return self._turns.run(lambda writer: writer.len(self._to.native))
