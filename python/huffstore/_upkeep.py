"""Work on whole stores: checking, merging, reordering, compacting and rescuing them."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native, _places
from ._cache import DEFAULT_SIZE
from ._errors import DamagedError, LockedError, LostError
from ._places import Place, StorageOptions
from ._store import Store, by_entry
from ._writer import Preset

_SHOWN_PLACES = 20
# Opening an object takes two round trips, and a merge may have thousands.
_OPENING_THREADS = 16


def verify(store: Store | Place, *, storage_options: StorageOptions | None = None) -> None:
    """Reads and decodes all of a store, which is an open one, a path or a URL.

    Raises:
        DamagedError: Anything is damaged. The message says where.
        LostError: Nothing is, but a recovery has lost something. The message says what.
    """
    # A map would keep all of the file resident.
    (native,) = _opened([store], storage_options, mapped=False)
    with _places.naming(store._snapshot.address.place if isinstance(store, Store) else store):
        damage = _native.verify(native)
        lost = [f"entry {name!r}: {start}..{end} are lost" for name, start, end in native.losses()]
        lost += ["the metadata is lost"] * native.has_lost_metadata()
        lost += ["the last commits may be lost"] * native.may_lack_commits()
        places = damage + lost
        if len(places) > _SHOWN_PLACES:
            places[_SHOWN_PLACES:] = [f"and {len(places) - _SHOWN_PLACES} more places"]
        if damage:
            raise DamagedError("\n  ".join(["damaged store:", *places]))
        if lost:
            raise LostError("\n  ".join(["recovered store:", *places]))


def merge(
    stores: Iterable[Store | Place],
    output: Place,
    *,
    lists: Literal["join", "unite"] | None = None,
    drop: Iterable[Any] | None = None,
    overwrite: bool = False,
    metadata: Mapping[str, str] | None = None,
    memory: int | None = None,
    preset: Preset | None = None,
    threads: int | None = None,
    storage_options: StorageOptions | None = None,
) -> None:
    """Writes a new store with the entries of all `stores`. It appears whole or not at all.

    Any two stores must have the same entries, or none in common. Lists with `refers_to` are united,
    by key if they have keys and else by id. In an index, each store's values move up by the
    documents before it. A graph's values stay, or follow its keys. Where graphs have the same edge
    or node, the last one's companions win. Other entries are joined in the order given.

    Args:
        stores: Open stores, paths or URLs.
        output: A path or a URL.
        lists: Whether to join or to unite sorted lists that have no description. They are refused
            otherwise, since they could be rows, or a graph or an index.
        drop: For each store, the ids of the documents, nodes or rows to leave out, or `None`. The
            gaps are closed.
        overwrite: Whether `output` may be replaced.
        metadata: Keys to set. The others are those of all `stores`, which must agree on them.
        memory: The most bytes for a graph's keys, and for keys out of order: 256 MiB by default.
        preset, threads: As for `append`, but by default two threads encode. They count only for
            entries that cannot be copied.
        storage_options: As for `open`, for every URL.

    Raises:
        TypeError: Entries of one name differ in kind, type or unit.
        ValueError: The result would be wrong, as with unsorted lists or an id that does not fit.
        IndexError: An id to drop does not exist.
        MemoryError: The keys need more than `memory`.
        LostError: An entry that cannot be copied has lost something.
    """
    if isinstance(stores, str | bytes | os.PathLike | Store):
        raise TypeError("merge takes a list of stores, not one")
    if lists not in (None, "join", "unite"):
        raise ValueError(f'lists must be "join", "unite" or None, not {lists!r}')
    dropped = None if drop is None else [_ids_to_drop(ids) for ids in drop]
    # A process may map far more files than it may keep open.
    inputs = _opened(list(stores), storage_options, mapped=True)
    options = _native.WriterOptions(
        preset=preset,
        threads=threads,
        overwrite=overwrite,
        metadata=dict(metadata or {}),
        storage_options=_places.as_text(storage_options),
    )
    unites_lists = None if lists is None else lists == "unite"
    with _places.naming(output, FileExistsError, FileNotFoundError, LockedError):
        _native.merge(inputs, output, options, unites_lists, dropped, memory)


def _ids_to_drop(given: Any) -> NDArray[np.uint64]:
    if given is None or isinstance(given, set | frozenset):
        given = list(given or ())
    ids = _arrays.require_flat(
        _arrays.indices(given, "the ids to drop"), "each store's ids to drop"
    )
    if ids.min(initial=0) < 0:
        raise IndexError(f"the id {ids.min()} cannot be dropped, since it is negative")
    return ids.view(np.uint64)


def reorder(
    store: Store | Place,
    output: Place,
    name: str,
    *,
    overwrite: bool = False,
    memory: int | None = None,
    progress: Callable[[float], object] | None = None,
    preset: Preset | None = None,
    threads: int | None = None,
    storage_options: StorageOptions | None = None,
) -> bool:
    """Writes a copy of `store` in which a graph's nodes or an index's documents have new ids.

    Recursive graph bisection finds an order in which the lists are smaller. All that goes with the
    nodes or documents, or refers to them, moves too. The old ids stay in their keys, or else in the
    new sequence `old-ids`. The result does not depend on the number of threads.

    Args:
        store: An open store, a path or a URL.
        output: A path or a URL.
        name: The sorted lists. They must have `refers_to`.
        overwrite: Whether `output` may be replaced.
        memory: The most bytes for finding the order: 4 GiB by default.
        progress: Called now and then with the share of the work that is done, from 0 to 1.
        preset, threads: As for `append`, but by default all cores are used.
        storage_options: As for `open`, for every URL.

    Returns:
        Whether the order is new. If the given one is at least as small, it is kept.

    Raises:
        MemoryError: It would need more than `memory`. This comes at once.
        LostError: An entry that would move has lost something.
    """
    (opened,) = _opened([store], storage_options, mapped=True)
    options = _native.WriterOptions(
        preset=preset,
        threads=threads,
        overwrite=overwrite,
        storage_options=_places.as_text(storage_options),
    )
    with _places.naming(output, FileExistsError, FileNotFoundError, LockedError):
        return _native.reorder(opened, output, name, options, memory, progress)


def _opened(
    stores: list[Store | Place], storage_options: StorageOptions | None, *, mapped: bool
) -> list[_native.Store]:
    cache, options = _native.Cache(DEFAULT_SIZE), _places.as_text(storage_options)

    def open_one(store: Store | Place) -> _native.Store:
        if isinstance(store, Store):
            return store._snapshot.native
        with _places.naming(store):
            return _native.Store(store, None, cache, mapped, False, options)

    if len(stores) < 2:
        return [open_one(store) for store in stores]
    with ThreadPoolExecutor(_OPENING_THREADS) as pool:
        return list(pool.map(open_one, stores))


def compact(
    path: Place,
    *,
    preset: Preset | None = None,
    block_len: int | None = None,
    threads: int | None = None,
) -> None:
    """Encodes the store at `path` anew in one commit, and replaces the file atomically.

    That joins the short blocks of small commits, and frees the space of removed entries. Open
    stores keep what they show, but earlier commits can no longer be opened. The options are those
    of `append`.
    """
    options = _native.WriterOptions(preset=preset, block_len=block_len, threads=threads)
    with _places.naming(path):
        _native.compact(path, options)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Recovery:
    """What `recover` could not save, with what earlier recoveries of the store could not.

    Attributes:
        damage: Every damaged place that was met, in words.
        losses: For each entry that lost any, the positions or the ids of the lists.
        cut_entries: The entries whose last list may lack its end, and so is among the `losses`.
        mismatches: In words, the entries that are no longer in line with their main entry or
            their target. Their descriptions do not name it any more.
        is_last_commit: Whether the entries are known to be those of the last commit. If not, all
            that came later is lost besides `losses`.
        has_lost_metadata: Whether the metadata was damaged, and is left out.
    """

    damage: list[str]
    losses: dict[str, list[range]]
    cut_entries: list[str]
    mismatches: list[str]
    is_last_commit: bool
    has_lost_metadata: bool

    @property
    def is_complete(self) -> bool:
        """Whether nothing is lost."""
        return self.is_last_commit and not (
            self.losses or self.mismatches or self.has_lost_metadata
        )


def recover(
    source: Place,
    output: Place,
    *,
    overwrite: bool = False,
    threads: int | None = None,
    storage_options: StorageOptions | None = None,
) -> Recovery:
    """Writes all that can be read of a damaged store to a new one.

    Every position and id stays as it was. The new store records the values that are lost, and the
    lists that lost any value, and reading one raises `LostError`. The options are those of
    `create`.
    """
    options = _native.WriterOptions(
        overwrite=overwrite, threads=threads, storage_options=_places.as_text(storage_options)
    )
    with _places.naming(output, FileExistsError, LockedError):
        found = _native.recover(source, output, options)
    return Recovery(
        damage=found["damage"],
        losses=by_entry(found["losses"]),
        cut_entries=found["cut_entries"],
        mismatches=found["mismatches"],
        is_last_commit=found["is_last_commit"],
        has_lost_metadata=found["has_lost_metadata"],
    )
