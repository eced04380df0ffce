"""Opening a store for reading."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from . import _places
from ._cache import DEFAULT_SIZE, Cache, checked_size
from ._lists import Lists
from ._places import Place, StorageOptions
from ._sequence import Sequence
from ._snapshot import Snapshot
from ._table import Table


class Store(Mapping[str, Any]):
    """One commit of a store, from `open`: a mapping from names to a `Sequence` or `Lists` each.

    It stays as it is whatever writers do. Threads may share it, a forked child may go on reading
    it, and it can be pickled. The file is let go by `close` or at the end of a `with`, or else
    with the last of the store and its entries.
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

    @property
    def losses(self) -> dict[str, list[range]]:
        """For each entry that has any, the positions or list ids that `recover` could not save."""
        return by_entry(self._snapshot.native.losses())

    @property
    def may_lack_commits(self) -> bool:
        """Whether it comes from a recovery that was not sure to have found the last commit."""
        return self._snapshot.native.may_lack_commits()

    @property
    def has_lost_metadata(self) -> bool:
        """Whether it comes from a recovery that could not save the metadata."""
        return self._snapshot.native.has_lost_metadata()

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._snapshot.is_closed

    def close(self) -> None:
        """Lets go of the file. Any later read of the store or its entries raises `ValueError`.

        A read that is running, or an Arrow stream that has been handed out, goes on to its end and
        holds the file until then. Copies in other processes and from pickles stay open.
        """
        self._snapshot.close()

    def __enter__(self) -> Self:
        self._snapshot.require_open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def select(self, name: str, /, *names: str) -> Table:
        """These entries as the columns of a table, for PyArrow, polars, DuckDB and the like.

        Raises:
            ValueError: They are not of one length.
        """
        return Table(self._snapshot, [name, *names])

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams all entries as a table, in the order of their names."""
        return Table(self._snapshot, self).__arrow_c_stream__()

    # Only the file knows an entry's kind. A union would make every caller narrow it first.
    def __getitem__(self, name: str) -> Any:
        is_lists, description, length = self._snapshot.entry(name)
        return (Lists if is_lists else Sequence)(self._snapshot, name, description, length)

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


def by_entry(losses: list[tuple[str, int, int]]) -> dict[str, list[range]]:
    ranges: dict[str, list[range]] = {}
    for name, start, end in losses:
        ranges.setdefault(name, []).append(range(start, end))
    return ranges


def open(
    place: Place,
    *,
    commit_id: str | None = None,
    cache: int | Cache = DEFAULT_SIZE,
    mapped: bool = True,
    placeholders: bool = False,
    storage_options: StorageOptions | None = None,
) -> Store:
    """Opens the store at a path or URL. This reads nothing that grows with the data.

    Args:
        place: A path, or a URL at `s3://`, `gs://`, `az://`, `http://` or `https://`.
        commit_id: An earlier commit to open in place of the last one.
        cache: The size in bytes of a cache of its own, or a `Cache` to share with other stores.
        mapped: Whether to map the file, which is done only on Linux. Reads of a large store are
            slower without, but need no handler of `SIGBUS`.
        placeholders: Whether to read 0 for a value that `recover` could not save, and nothing for
            such a list, in place of raising `LostError`.
        storage_options: Settings for a URL, such as `endpoint` or `region`, over those of the
            environment.
    """
    if not isinstance(cache, Cache):
        cache = checked_size(cache)
    return Store(Snapshot.open(place, commit_id, cache, mapped, placeholders, storage_options))
