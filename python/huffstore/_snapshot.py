"""One commit of a store, which can be pickled and opened again in another process."""

import os
import pickle
import weakref
from typing import Any, NamedTuple, Self

from . import _native, _places
from ._cache import Cache, native_cache
from ._description import Description
from ._pickled_options import PickledOptions
from ._places import Place, StorageOptions

# A worker unpickles an entry for each task and drops it afterwards. So many stores stay open for
# the next task, with what their caches hold.
_KEPT_STORES = 8


class Address(NamedTuple):
    """All that a pickle says about a store."""

    place: str
    commit: str
    cache: int | Cache
    mapped: bool
    placeholders: bool
    options: PickledOptions
    # A store is pinned to one upload of an object, and the same commit may be uploaded again.
    # This tells each opening of a URL from the others. A file has `None`.
    opening: bytes | None


class Snapshot:
    """An open store, or one that is opened when it is first read.

    An unpickled one waits for that, because a pool of processes hangs if unpickling a task fails,
    and a scheduler that only passes a task on may not be able to reach the store.
    """

    __slots__ = ("_opened", "address", "is_closed", "readers")

    def __init__(self, address: Address, opened: _native.Store | None = None) -> None:
        self.address = address
        self.is_closed = False
        self._opened = opened
        # The reader of each entry by its name, and those of unfinished iterations. They hold the
        # file, so `close` must reach them.
        self.readers: dict[object, Any] = {}

    @classmethod
    def open(
        cls,
        place: Place,
        commit: str | None,
        cache: int | Cache,
        mapped: bool,
        placeholders: bool,
        storage_options: StorageOptions | None,
    ) -> Self:
        options = _places.as_text(storage_options)
        with _places.naming(place):
            opened = _native.Store(
                place, commit, native_cache(cache), mapped, placeholders, options
            )
        pickled, opening = PickledOptions(), None
        if _native.is_url(place):
            pickled, opening = PickledOptions.of(os.fsdecode(place), options), os.urandom(8)
            _by_opening[opening] = opened
        where = _places.absolute(place)
        address = Address(where, opened.commit_id(), cache, mapped, placeholders, pickled, opening)
        return cls(address, opened)

    @property
    def native(self) -> _native.Store:
        """It takes no lock, which a fork could leave held."""
        opened = self._opened
        if opened is None:
            self.require_open()
            with _places.naming(self.address.place):
                opened = self._opened = _find(self.address)
            if self.is_closed:
                # Another thread closed it in the meantime.
                self.close()
        return opened

    def entry(self, name: str) -> tuple[bool, Description, int]:
        """Whether the entry holds lists, its description and its length."""
        found = self.native.entry(name) if isinstance(name, str) else None
        if found is None:
            raise KeyError(name)
        return found[0], Description(*found[1]), found[2]

    def require_open(self) -> None:
        if self.is_closed:
            raise ValueError("the store is closed")

    def close(self) -> None:
        """A read that is running keeps its own reader until it ends."""
        self.is_closed = True
        self._opened = None
        self.readers = {}
        for key in list(_kept):
            if key[0] == self.address:
                _kept.pop(key, None)

    def __reduce__(self) -> tuple[type[Self], tuple[Address]]:
        self.require_open()
        place = self.address.place
        if place.lower().startswith(("http://", "https://")) and "?" in place:
            raise pickle.PicklingError(
                f"{_places.shown(place)} cannot be pickled, because a URL's query may be a "
                "signature; open it in each worker"
            )
        return type(self), (self.address,)


# The process that opened a URL, and those forked from it, may have credentials that a pickle lacks.
_by_opening: weakref.WeakValueDictionary[bytes, _native.Store] = weakref.WeakValueDictionary()
# The stores that pickles have opened, with the last to be used at the end.
_kept: dict[tuple[Address, object], _native.Store] = {}


def _find(address: Address) -> _native.Store:
    if address.opening is not None:
        return _by_opening.get(address.opening) or _open_again(address, None)
    status = os.stat(address.place)
    return _open_again(address, (status.st_dev, status.st_ino, status.st_ctime_ns))


def _open_again(address: Address, file_version: tuple[int, int, int] | None) -> _native.Store:
    """`file_version` only keeps a store from being used again after its file has changed."""
    place, commit, cache, mapped, placeholders, options, _ = address
    key = address, file_version
    store = _kept.get(key) or _native.Store(
        place, commit, native_cache(cache), mapped, placeholders, options.for_this_process(place)
    )
    _kept.pop(key, None)
    _kept[key] = store
    for oldest in list(_kept)[:-_KEPT_STORES]:
        _kept.pop(oldest, None)
    return store
