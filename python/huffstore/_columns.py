"""A table that a writer is given, as columns that are companions of each other."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from . import _arrow, _inputs, _native, _types, _values
from ._description import Description
from ._entry_writers import Destination
from ._errors import prefixed
from ._foreign import is_a
from ._lengths import Lengths
from ._types import ValueType


class Column(NamedTuple):
    name: str
    has_lists: bool
    type: ValueType


# Some values of the column of a name.
Piece = tuple[str, _inputs.Batch]


def read(table: Any) -> tuple[list[Column], Iterable[Piece]]:
    """Its columns, and their values. Of a stream, only the first batch has been checked by now."""
    columns, pieces = _of_frame(table) if is_a(table, "pandas", "DataFrame") else _of_arrow(table)
    if not columns or len({column.name for column in columns}) < len(columns):
        raise ValueError("a table must have columns, and each must have a name of its own")
    return columns, pieces


def declare(
    writer: _native.Writer, columns: list[Column], lengths: Lengths
) -> dict[str, Destination]:
    """The entry of each column. If one is refused, none is created."""
    found = {column.name: entry[1] for column in columns if (entry := writer.entry(column.name))}
    mains = {companion[1] for _, companion, _ in found.values() if companion is not None}
    # A table that is added again may have its columns in another order. Lists cannot be the
    # companion of a sequence.
    main = max(columns, key=lambda column: (column.has_lists, column.name in mains))
    companion = ("per_list_of" if main.has_lists else "per_value_of", main.name)
    destinations = {}
    try:
        for name, has_lists, value_type in columns:
            is_bound = name == main.name or (name in found and found[name][1] is not None)
            description = Description(value_type.native_name, None if is_bound else companion)
            destinations[name] = Destination(name, description, lengths if has_lists else None)
            writer.declare(destinations[name].native)
    except (TypeError, ValueError):
        for name in destinations:
            if name in found:
                writer.describe(name, found[name])
            elif writer.entry(name) is not None:
                writer.remove(name)
        raise
    return destinations


def _of_arrow(table: object) -> tuple[list[Column], Iterable[Piece]]:
    arrow = _arrow.open_table(table)
    columns = [_column(*column) for column in arrow.columns]

    def pieces_of(batch: list[_inputs.Batch]) -> Iterator[Piece]:
        for column, (offsets, data) in zip(columns, batch, strict=True):
            values = data.view(column.type.dtype)
            if offsets is None:
                yield column.name, (None, values)
            else:
                yield from (
                    (column.name, it) for it in _inputs.between(offsets, values, column.type)
                )

    first = [piece for batch in itertools.islice(arrow, 1) for piece in pieces_of(batch)]
    return columns, itertools.chain(first, itertools.chain.from_iterable(map(pieces_of, arrow)))


def _of_frame(frame: Any) -> tuple[list[Column], Iterable[Piece]]:
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        raise ValueError(
            "an index is not stored; call `reset_index` to make it a column or drop it"
        )
    columns, pieces = [], list[Piece]()
    for name, series in frame.items():
        if not isinstance(name, str):
            raise TypeError(f"the name of a column must be text, not {name!r}")
        column, own_pieces = _of_series(name, series)
        columns.append(column)
        pieces += own_pieces
    return columns, pieces


def _of_series(name: str, series: Any) -> tuple[Column, Iterable[Piece]]:
    """Arrow would turn NaN and NaT into nulls, and cut Python's objects to fit the first one."""
    alone = series.reset_index(drop=True).to_frame()
    if not _arrow.holds_numpy(series):
        (column,), pieces = _of_arrow(alone)
        return column, pieces
    if series.dtype.kind == "O":
        column = _column(*_arrow.open_table(alone).columns[0])
    else:
        column = _column(name, False, series.dtype, hasattr(series.dtype, "tz"))
    with prefixed(f"the column {name!r}"):
        if column.has_lists:
            return column, [(name, batch) for batch in _inputs.joined(series, column.type)]
        return column, [(name, (None, _values.taken(series, column.type)))]


def _column(name: str, has_lists: bool, dtype: object, is_utc: bool) -> Column:
    with prefixed(f"the column {name!r}"):
        return Column(name, has_lists, _types.parse(dtype)._replace(is_utc=is_utc))
