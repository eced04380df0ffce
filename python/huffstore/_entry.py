"""What both kinds of entry have."""

import abc
import itertools
from typing import Any, Generic, Self, TypeVar

import numpy as np

from . import _native, _types
from ._arrays import Values
from ._description import Description
from ._snapshot import Snapshot

Reader = TypeVar("Reader", _native.Sequence, _native.Lists)


class Entry(abc.ABC, Generic[Reader]):
    """It knows its type and length itself, so an unpickled one tells them without opening."""

    __slots__ = ("_description", "_dtype", "_length", "_name", "_read_as", "_snapshot", "_type")

    def __init__(
        self, snapshot: Snapshot, name: str, description: tuple[Any, ...], length: int
    ) -> None:
        self._snapshot = snapshot
        self._name = name
        self._description = Description(*description)
        self._type = _types.named(self._description.native_type)
        self._dtype = self._type.dtype
        # The native module reads times and booleans as integers, which are then viewed as `dtype`.
        self._read_as = None if self._dtype.kind in "iuf" else self._type.read_as
        self._length = length

    @abc.abstractmethod
    def _open(self, store: _native.Store) -> Reader: ...

    @property
    def _reader(self) -> Reader:
        # If another thread closes the store now, a new reader goes with the old dictionary.
        readers = self._snapshot.readers
        reader: Reader | None = readers.get(self._name)
        if reader is None:
            reader = readers[self._name] = self._open(self._snapshot.native)
        return reader

    def _viewed(self, values: Values) -> Values:
        return values if self._read_as is None else values.view(self._dtype)

    def _to_fill(self, out: Values) -> Values:
        return out if self._read_as is None else out.view(self._read_as)

    @property
    def name(self) -> str:
        """Its name in the store."""
        return self._name

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of its values."""
        return self._dtype

    @property
    def is_utc(self) -> bool:
        """Whether its values are times in UTC, which `dtype` cannot say."""
        return self._type.is_utc

    @property
    def per_value_of(self) -> str | None:
        """The entry whose shape it has, as weights have that of their edges."""
        return self._description.main("per_value_of")

    @property
    def per_list_of(self) -> str | None:
        """The entry for each of whose lists it has one value or list."""
        return self._description.main("per_list_of")

    @property
    def key_of(self) -> str | None:
        """The entry for each of whose lists it has a unique name."""
        return self._description.main("key_of")

    @property
    def refers_to(self) -> str | None:
        """The entry whose positions or list ids its values are."""
        return self._description.target

    def __len__(self) -> int:
        return self._length

    def _split(self, count: int) -> list[range]:
        """At most `count` ranges of about equal work that start where blocks do. None is empty."""
        return [range(*pair) for pair in itertools.pairwise([0, *self._reader.split(count)])]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the entry to a library that speaks Arrow, which does any cast itself."""
        return self._snapshot.native.arrow_column(self._name)

    def __dask_tokenize__(self) -> tuple[object, ...]:
        address = self._snapshot.address
        return "huffstore", address.place, address.commit, address.placeholders, self._name

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self._snapshot, self._name, tuple(self._description), self._length)

    def __repr__(self) -> str:
        return f"<huffstore.{type(self).__name__} {self._name!r}: {self._length} of {self._type}>"
