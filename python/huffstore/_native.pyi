# The module that `python/src` builds. An array that it takes is C-contiguous, aligned, and of
# exactly the type that is needed. An `index` may be negative, and counts from the end then.

from typing import Any, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from _typeshed import StrPath
from numpy.typing import NDArray

_Values: TypeAlias = NDArray[Any]
_Indices: TypeAlias = NDArray[np.int64]

__all__ = [
    "VERSION",
    "ArrowInput",
    "Batches",
    "Cache",
    "Lists",
    "Sequence",
    "Store",
    "Writer",
    "WriterOptions",
    "compact",
    "create_placeholder",
    "delete_folder",
    "is_text",
    "is_url",
    "list_folder",
    "merge",
    "recover",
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
        storage_options: dict[str, str],
    ) -> Self: ...
    def commit_id(self) -> str: ...
    def metadata(self) -> dict[str, str]: ...
    def names(self) -> list[str]: ...
    def entry_count(self) -> int: ...
    def describe(self, name: str) -> tuple[bool, np.dtype[Any], int] | None:
        """Whether the entry holds lists, its type and its length; `None` if there is none."""

    def sequence(self, name: str) -> Sequence: ...
    def lists(self, name: str) -> Lists: ...

@final
class Sequence:
    def get(self, index: int) -> int: ...
    def read(self, start: int, step: int, out: _Values) -> None: ...
    def gather(self, indices: _Indices, out: _Values) -> None: ...
    def windows(self, starts: _Indices, length: int, out: _Values) -> None: ...
    def lower_bound(self, value: int) -> int: ...
    def split(self, count: int) -> list[int]:
        """The bounds of at most `count` ranges, from 0 to the length."""

    def arrow_stream(self, name: str) -> object: ...

@final
class Lists:
    def value_count(self) -> int: ...
    def is_sorted(self) -> bool: ...
    def get(self, index: int) -> _Values: ...
    def part(self, index: int, offset: int, length: int | None) -> _Values: ...
    def take(self, indices: _Indices) -> tuple[_Indices, _Values]: ...
    def take_range(self, start: int, stop: int) -> tuple[_Indices, _Values]: ...
    def lengths(self, out: NDArray[np.uint64]) -> None: ...
    def intersect(self, indices: _Indices) -> _Values: ...
    def union(self, indices: _Indices) -> _Values: ...
    def batches(self, start: int, stop: int) -> Batches: ...
    def split(self, count: int) -> list[int]:
        """The bounds of at most `count` ranges, from 0 to the length."""

    def arrow_stream(self, name: str) -> object: ...

@final
class Batches:
    def __iter__(self) -> Self: ...
    def __next__(self) -> tuple[_Indices, _Values]: ...

@final
class ArrowInput:
    @staticmethod
    def from_stream(stream: object) -> ArrowInput: ...
    @staticmethod
    def from_array(schema: object, array: object) -> ArrowInput: ...
    @property
    def has_lists(self) -> bool: ...
    @property
    def extensions(self) -> list[tuple[str, str]]:
        """The name and the parameters of each extension type in it, at any depth."""

    def __iter__(self) -> Self: ...
    def __next__(self) -> tuple[_Values | None, _Values]:
        """The offsets, if it has lists, and the values. Nothing between the offsets is null."""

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
class Writer:
    @staticmethod
    def create(place: StrPath, options: WriterOptions) -> Writer: ...
    @staticmethod
    def open(place: StrPath, options: WriterOptions) -> Writer: ...
    def steps(self) -> int:
        """How many calls have added values or lists."""

    def sequence_len(self, name: str, dtype: np.dtype[Any]) -> int: ...
    def lists_len(self, name: str, dtype: np.dtype[Any], sorted: bool) -> int: ...
    def extend_sequence(self, name: str, values: _Values) -> None: ...
    def add_to_list(self, name: str, sorted: bool, values: _Values, is_new: bool) -> None:
        """Starts a list with the values, or adds them to the last one."""

    def add_lists(
        self, name: str, sorted: bool, offsets: NDArray[np.uint64], values: _Values
    ) -> None: ...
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
    is_last_commit: bool
    has_lost_metadata: bool

def verify(store: Store) -> list[str]: ...
def merge(stores: list[Store], output: StrPath, options: WriterOptions) -> None: ...
def compact(path: StrPath, options: WriterOptions) -> None: ...
def recover(source: StrPath, output: StrPath, options: WriterOptions) -> _Recovery: ...
def create_placeholder(path: StrPath, model: StrPath) -> None:
    """Creates an empty file with the access of `model`, which a store that replaces it keeps."""

def is_text(values: _Values) -> bool:
    """Whether a writer would try to learn a dictionary for a sequence that starts so."""

def is_url(place: StrPath) -> bool: ...
def without_secrets(text: str) -> str: ...
def list_folder(url: str, options: WriterOptions) -> list[str]: ...
def delete_folder(url: str, options: WriterOptions) -> None: ...
def run_command(arguments: list[str]) -> int: ...
