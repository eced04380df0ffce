"""What both kinds of entry have."""

import abc
import itertools
from typing import Any, Generic, Self, TypeVar

import numpy as np

from . import _native
from ._snapshot import Snapshot

Reader = TypeVar("Reader", _native.Sequence, _native.Lists)


class Entry(abc.ABC, Generic[Reader]):
    """It knows its type and length itself, so an unpickled one tells them without opening."""

    __slots__ = ("_dtype", "_length", "_name", "_opened", "_snapshot")

    def __init__(self, snapshot: Snapshot, name: str, dtype: str, length: int) -> None:
        self._snapshot = snapshot
        self._name = name
        self._dtype: np.dtype[Any] = np.dtype(dtype)
        self._length = length
        self._opened: Reader | None = None

    @abc.abstractmethod
    def _open(self, store: _native.Store) -> Reader: ...

    @property
    def _reader(self) -> Reader:
        if self._opened is None:
            self._opened = self._open(self._snapshot.native)
        return self._opened

    @property
    def name(self) -> str:
        """Its name in the store."""
        return self._name

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of its values."""
        return self._dtype

    def __len__(self) -> int:
        return self._length

    def _split(self, count: int) -> list[range]:
        """At most `count` ranges of about equal work that start where blocks do. None is empty."""
        return [range(*pair) for pair in itertools.pairwise([0, *self._reader.split(count)])]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the entry to a library that speaks Arrow, which does any cast itself."""
        return self._reader.arrow_stream(self._name)

    def __dask_tokenize__(self) -> tuple[object, ...]:
        address = self._snapshot.address
        return "huffstore", address.place, address.commit, address.placeholders, self._name

    def __reduce__(self) -> tuple[type[Self], tuple[Snapshot, str, str, int]]:
        return type(self), (self._snapshot, self._name, self._dtype.name, self._length)

    def __repr__(self) -> str:
        return f"<huffstore.{type(self).__name__} {self._name!r}: {self._length} of {self._dtype}>"
