"""The lengths of the lists that a writer's entries have so far.

A matrix has no entry for its data while all of that is 1. When other data comes, the earlier rows
need their ones, but what a writer has not committed cannot be read back.
"""

from array import array

import numpy as np

from . import _native, _store
from ._arrays import Indices

# The lengths of so many lists take 32 MiB.
_MOST_NOTED = 1 << 22


class Lengths:
    __slots__ = ("_count", "_noted", "_path")

    def __init__(self, path: str) -> None:
        self._path = path
        # The lengths that are not committed, or `None` for an entry that had too many, or edits.
        self._noted: dict[str, array[int] | None] = {}
        self._count = 0

    def note(self, name: str, lengths: Indices | int) -> None:
        noted = self._noted.setdefault(name, array("q"))
        if noted is None:
            return
        more = 1 if isinstance(lengths, int) else len(lengths)
        if self._count + more > _MOST_NOTED:
            self.lose(name)
            return
        self._count += more
        if isinstance(lengths, int):
            noted.append(lengths)
        else:
            noted.frombytes(lengths.tobytes())

    def lose(self, name: str) -> None:
        """Gives up on an entry until the next commit."""
        self.forget(name)
        self._noted[name] = None

    def forget(self, name: str) -> None:
        self._count -= len(self._noted.pop(name, None) or ())

    def forget_all(self) -> None:
        self._noted, self._count = {}, 0

    def offsets(self, writer: _native.Writer, name: str, count: int) -> Indices | None:
        """The offsets of the entry's `count` lists, unless their lengths are lost."""
        noted = self._noted.get(name, array("q"))
        if noted is None:
            return None
        parts = [np.zeros(1, np.int64), np.array(noted, np.int64)]
        if count > len(noted):
            with _store.open(self._path, commit_id=writer.commit_id()) as store:
                parts.insert(1, store[name].lengths()[: count - len(noted)])
        return np.concatenate(parts).cumsum()
