"""Entries of one length as the columns of a table."""

from collections.abc import Iterable

from ._snapshot import Snapshot


class Table:
    """Some entries of a store, from `Store.select`, for a library that reads Arrow streams.

    It reads nothing itself. Each stream starts at the first row, and holds one batch at a time.
    """

    __slots__ = ("_length", "_names", "_snapshot")

    def __init__(self, snapshot: Snapshot, names: Iterable[str]) -> None:
        self._snapshot = snapshot
        self._names = list(names)
        lengths = {name: snapshot.entry(name)[2] for name in self._names}
        if len(lengths) < len(self._names):
            raise ValueError("an entry can be selected only once")
        self._length = next(iter(lengths.values()), 0)
        for name, length in lengths.items():
            if length != self._length:
                raise ValueError(
                    f"the columns of a table have one length, but {self._names[0]!r} has "
                    f"{self._length} and {name!r} has {length}; choose some with "
                    "`store.select(name, ...)`"
                )

    def __len__(self) -> int:
        """The number of rows."""
        return self._length

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the rows to a library that speaks Arrow, which does any cast itself."""
        return self._snapshot.native.arrow_table(self._names)

    def __repr__(self) -> str:
        return f"<huffstore.Table of {self._length} rows: {self._names}>"
