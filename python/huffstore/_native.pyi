# The module that `python/src` builds. An array that it takes is C-contiguous, aligned, and of
# exactly the type that is needed. An `index` may be negative, and counts from the end then.
# Times pass as `int64`, and booleans are read as `uint8`. One float passes as its bits.

from collections.abc import Callable
from typing import Any, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from _typeshed import StrPath
from numpy.typing import NDArray

_Values: TypeAlias = NDArray[Any]
_Indices: TypeAlias = NDArray[np.int64]
# The library's name of the type, the keyword of a companion with its main entry, and the target.
_Description: TypeAlias = tuple[str, tuple[str, str] | None, str | None]

__all__ = [
    "VERSION",
    "ArrowInput",
    "Batches",
    "Cache",
    "Destination",
    "Lists",
    "Sequence",
    "Store",
    "Writer",
    "WriterOptions",
    "compact",
    "create_placeholder",
    "credentials",
    "delete_folder",
    "is_text",
    "is_url",
    "list_folder",
    "merge",
    "recover",
    "reorder",
    "run_command",
    "verify",
    "without_secrets",
]

VERSION: str

@final
class Cache:
    def __new__(cls, size: int) -> Self: ...

@final
class Store:
    def __new__(
        cls,
        place: StrPath,
        commit: str | None,
        cache: Cache,
        mapped: bool,
        placeholders: bool,
        storage_options: dict[str, str],
    ) -> Self: ...
    def commit_id(self) -> str: ...
    def metadata(self) -> dict[str, str]: ...
    def losses(self) -> list[tuple[str, int, int]]: ...
    def may_lack_commits(self) -> bool: ...
    def has_lost_metadata(self) -> bool: ...
    def names(self) -> list[str]: ...
    def entry_count(self) -> int: ...
    def entry(self, name: str) -> tuple[bool, _Description, int] | None:
        """Whether the entry holds lists, its description and its length, if there is one."""

    def arrow_column(self, name: str) -> object: ...
    def arrow_table(self, names: list[str]) -> object:
        """A stream of entries, which must be of one length."""

    def sequence(self, name: str) -> Sequence: ...
    def lists(self, name: str) -> Lists: ...

@final
class Sequence:
    def get(self, index: int) -> int: ...
    def read(self, start: int, step: int, out: _Values) -> None: ...
    def gather(self, indices: _Indices, out: _Values) -> None: ...
    def windows(self, starts: _Indices, length: int, out: _Values) -> None: ...
    def lower_bound(self, number: int) -> int: ...
    def split(self, count: int) -> list[int]:
        """The ends of at most `count` ranges, of which the first starts at 0."""

@final
class Lists:
    def value_count(self) -> int: ...
    def is_sorted(self) -> bool: ...
    def get(self, index: int) -> _Values: ...
    def part(self, index: int, offset: int, length: int | None) -> _Values: ...
    def take(self, indices: _Indices) -> tuple[_Indices, _Values]: ...
    def take_range(self, start: int, stop: int) -> tuple[_Indices, _Values]: ...
    def lengths(self, out: NDArray[np.uint64]) -> None: ...
    def lengths_of(self, indices: _Indices, out: NDArray[np.uint64]) -> None: ...
    def gather(self, indices: _Indices, positions: NDArray[np.uint64], out: _Values) -> None: ...
    def contains(self, indices: _Indices, values: _Values, out: NDArray[np.bool_]) -> None: ...
    def sample(self, indices: _Indices, count: int, seed: int) -> list[_Values]:
        """The offsets, the values and their positions."""

    def intersect(self, indices: _Indices) -> _Values: ...
    def union(self, indices: _Indices) -> _Values: ...
    def batches(self, start: int, stop: int) -> Batches: ...
    def split(self, count: int) -> list[int]:
        """The ends of at most `count` ranges, of which the first starts at 0."""

@final
class Batches:
    def __iter__(self) -> Self: ...
    def __next__(self) -> tuple[_Indices, _Values]: ...

@final
class ArrowInput:
    def __new__(cls, given: object) -> Self: ...
    @property
    def is_table(self) -> bool: ...
    @property
    def columns(self) -> list[tuple[str, bool, str, bool]]:
        """Each one's name, whether it has lists, its NumPy type, and whether it has a zone."""

    @property
    def extensions(self) -> list[tuple[str, str]]:
        """The name and the parameters of each extension type in it, at any depth."""

    def __iter__(self) -> Self: ...
    def __next__(self) -> list[tuple[_Values | None, _Values]]:
        """Each column's offsets, if it has lists, and the bytes of its values."""

@final
class WriterOptions:
    def __new__(
        cls,
        *,
        preset: str | None = None,
        block_len: int | None = None,
        threads: int | None = None,
        overwrite: bool = False,
        metadata: dict[str, str] | None = None,
        storage_options: dict[str, str] | None = None,
    ) -> Self: ...

@final
class Destination:
    def __new__(
        cls, name: str, is_lists: bool, description: _Description, sorted: bool
    ) -> Self: ...

@final
class Writer:
    @staticmethod
    def create(place: StrPath, options: WriterOptions) -> Writer: ...
    @staticmethod
    def open(place: StrPath, options: WriterOptions) -> Writer: ...
    def steps(self) -> int:
        """How many calls have added values or lists."""

    def declare(self, to: Destination) -> None: ...
    def describe(self, name: str, description: _Description) -> None: ...
    def entry(self, name: str) -> tuple[bool, _Description] | None: ...
    def len(self, to: Destination) -> int: ...
    def add(
        self, to: Destination, offsets: NDArray[np.uint64] | None, values: _Values, continues: bool
    ) -> None:
        """Without offsets, it starts a list with the values, or `continues` the last one."""

    def edit(
        self,
        to: Destination,
        ids: NDArray[np.uint64],
        values: _Values,
        companions: list[tuple[Destination, _Values]] | None,
    ) -> None:
        """Adds each value to its list, or removes it if `companions` is `None`."""

    def commit_id(self) -> str | None: ...
    def adopt_dictionaries(self, sample: Store, name: str) -> None:
        """Starts the entry with the dictionaries that it ends with in `sample`."""

    def remove(self, name: str) -> None: ...
    def metadata(self) -> dict[str, str]: ...
    def get_metadata(self, key: str) -> str | None: ...
    def set_metadata(self, key: str, value: str) -> None: ...
    def remove_metadata(self, key: str) -> bool: ...
    def commit(self) -> str: ...
    def close(self) -> None:
        """Discards all that is not committed."""

@type_check_only
class _Recovery(TypedDict):
    damage: list[str]
    losses: list[tuple[str, int, int]]
    cut_entries: list[str]
    mismatches: list[str]
    is_last_commit: bool
    has_lost_metadata: bool

def verify(store: Store) -> list[str]: ...
def merge(
    stores: list[Store],
    output: StrPath,
    options: WriterOptions,
    unites_lists: bool | None,
    drop: list[NDArray[np.uint64]] | None,
    memory: int | None,
) -> None: ...
def reorder(
    store: Store,
    output: StrPath,
    name: str,
    options: WriterOptions,
    memory: int | None,
    progress: Callable[[float], object] | None,
) -> bool: ...
def compact(path: StrPath, options: WriterOptions) -> None: ...
def recover(source: StrPath, output: StrPath, options: WriterOptions) -> _Recovery: ...
def create_placeholder(path: StrPath, model: StrPath) -> None:
    """Creates an empty file with the access of `model`, which a store that replaces it keeps."""

def is_text(values: _Values, value_type: str) -> bool:
    """Whether a writer would try to learn a dictionary for a sequence that starts so."""

def is_url(place: StrPath) -> bool: ...
def without_secrets(text: str) -> str: ...
def credentials(url: str, options: WriterOptions) -> list[tuple[str, str]]: ...
def list_folder(url: str, options: WriterOptions) -> list[str]: ...
def delete_folder(url: str, options: WriterOptions) -> None: ...
def run_command(arguments: list[str]) -> int: ...
