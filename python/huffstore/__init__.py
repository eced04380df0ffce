"""Entropy-coded sequences, inverted lists and graphs on disk, read in place.

A *store* is one file or object of named *entries*. An entry is a `Sequence` or `Lists` of
integers, floats, booleans or times. `create` and `append` give a `Writer`, and `open` gives a
`Store`.
"""

from . import _native
from ._cache import Cache
from ._entry_writers import ListsWriter, SequenceWriter
from ._errors import DamagedError, Error, InDoubtError, LockedError, LostError
from ._lists import Lists
from ._sequence import Sequence
from ._store import Store, open
from ._table import Table
from ._upkeep import Recovery, compact, merge, recover, reorder, verify
from ._writer import Writer, append, create

__version__ = _native.VERSION

__all__ = [
    "Cache",
    "DamagedError",
    "Error",
    "InDoubtError",
    "Lists",
    "ListsWriter",
    "LockedError",
    "LostError",
    "Recovery",
    "Sequence",
    "SequenceWriter",
    "Store",
    "Table",
    "Writer",
    "append",
    "compact",
    "create",
    "merge",
    "open",
    "recover",
    "reorder",
    "verify",
]
