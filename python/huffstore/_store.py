"""Opening a store for reading."""

from collections.abc import Iterator, Mapping
from typing import Any

from . import _places
from ._cache import DEFAULT_SIZE, Cache, checked_size
from ._lists import Lists
from ._places import Place, StorageOptions
from ._sequence import Sequence
from ._snapshot import Snapshot


class Store(Mapping[str, Any]):
    """One commit of a store, from `open`: a mapping from names to a `Sequence` or `Lists` each.

    It stays as it is whatever writers do. Threads may share it, a forked child may go on reading
    it, and it can be pickled. The file is let go with the last of the store and its entries.
    """

    __slots__ = ("_snapshot",)

    def __init__(self, snapshot: Snapshot) -> None:
        if not isinstance(snapshot, Snapshot):
            raise TypeError("a store is opened with `huffstore.open`")
        self._snapshot = snapshot

    @property
    def commit_id(self) -> str:
        """The name of this commit, by which `open` finds it again after any number of appends."""
        return self._snapshot.address.commit

    @property
    def metadata(self) -> dict[str, str]:
        """A copy of the keys and values that writers have set."""
        return self._snapshot.native.metadata()

    # Only the file knows an entry's kind. A union would make every caller narrow it first.
    def __getitem__(self, name: str) -> Any:
        found = self._snapshot.native.describe(name) if isinstance(name, str) else None
        if found is None:
            raise KeyError(name)
        is_lists, dtype, length = found
        return (Lists if is_lists else Sequence)(self._snapshot, name, dtype.str, length)

    def __iter__(self) -> Iterator[str]:
        return iter(self._snapshot.native.names())

    def __len__(self) -> int:
        return self._snapshot.native.entry_count()

    # A mapping would compare its values, and each look-up makes a new one.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[type["Store"], tuple[Snapshot]]:
        return Store, (self._snapshot,)

    def __repr__(self) -> str:
        place = _places.shown(self._snapshot.address.place)
        return f"<huffstore.Store {place!r} at commit {self.commit_id}>"


def open(
    place: Place,
    *,
    commit_id: str | None = None,
    cache: int | Cache = DEFAULT_SIZE,
    mapped: bool = True,
    storage_options: StorageOptions | None = None,
) -> Store:
    """Opens the store at a path or URL. This reads nothing that grows with the data.

    Args:
        place: A path, or a URL at `s3://`, `gs://`, `az://`, `http://` or `https://`.
        commit_id: An earlier commit to open in place of the last one.
        cache: The size in bytes of a cache of its own, or a `Cache` to share with other stores.
        mapped: Whether to map the file. Reads are slower without, but a failing disk or a file
            that another program shortens then gives an exception, and does not end the process.
        storage_options: Settings for a URL, such as `endpoint` or `region`, over those of the
            environment.
    """
    if not isinstance(cache, Cache):
        cache = checked_size(cache)
    return Store(Snapshot.open(place, commit_id, cache, mapped, storage_options))
