"""One commit of a store, which can be pickled and opened again in another process."""

import functools
import os
import pickle
import weakref
from typing import NamedTuple, Self

from . import _native, _places
from ._cache import Cache, native_cache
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

    __slots__ = ("_opened", "address")

    def __init__(self, address: Address, opened: _native.Store | None = None) -> None:
        self.address = address
        self._opened = opened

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
        if self._opened is None:
            with _places.naming(self.address.place):
                self._opened = _find(self.address)
        return self._opened

    def __reduce__(self) -> tuple[type[Self], tuple[Address]]:
        place = self.address.place
        if place.lower().startswith(("http://", "https://")) and "?" in place:
            raise pickle.PicklingError(
                f"{_places.shown(place)} cannot be pickled, because a URL's query may be a "
                "signature; open it in each worker"
            )
        return type(self), (self.address,)


# The process that opened a URL, and those forked from it, may have credentials that a pickle lacks.
_by_opening: weakref.WeakValueDictionary[bytes, _native.Store] = weakref.WeakValueDictionary()


def _find(address: Address) -> _native.Store:
    if address.opening is not None:
        return _by_opening.get(address.opening) or _open_again(address, None)
    status = os.stat(address.place)
    return _open_again(address, (status.st_dev, status.st_ino, status.st_ctime_ns))


@functools.lru_cache(maxsize=_KEPT_STORES)
def _open_again(address: Address, file_version: tuple[int, int, int] | None) -> _native.Store:
    """`file_version` only keeps a store from being used again after its file has changed."""
    place, commit, cache, mapped, placeholders, options, _ = address
    return _native.Store(
        place, commit, native_cache(cache), mapped, placeholders, options.for_this_process(place)
    )
