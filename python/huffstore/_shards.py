"""Packing one entry in many processes, as shards in a folder beside the store that they become.

Each attempt at a piece writes a shard of a new name, and only the names that the scheduler reports
are joined. So an attempt that dies, or that runs twice, cannot touch the result.

A task may outlive its job, since a scheduler cannot stop one that is running. So the folder holds a
marker, which the job deletes before the rest, and which a task looks for after it has written.
Either the job then sees the shard, or the task sees that it must delete it.

Shards of text that each learnt their own dictionary would be slow to read at random. So a *sample*
is packed before them, and each starts with its dictionary. The sample's values are not joined.
"""

import contextlib
import os
import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _native, _places
from ._errors import Error
from ._places import Place, StorageOptions
from ._store import open
from ._upkeep import merge
from ._writer import ListsWriter, Preset, SequenceWriter, Writer, create


class Job:
    """What to write, and where. A pickle of it has no credentials."""

    def __init__(
        self,
        place: Place,
        name: str,
        dtype: np.dtype[Any],
        is_lists: bool,
        sorted: bool,
        preset: Preset,
        block_len: int | None,
        storage_options: StorageOptions | None,
    ) -> None:
        self._place = _places.absolute(place)
        self._folder = f"{self._place}.shards-{uuid.uuid4().hex[:16]}"
        # Objects are listed and deleted by folder, so the marker has one of its own.
        self._marker_folder = f"{self._folder}/running"
        self._name = name
        self._dtype = dtype
        self._is_lists = is_lists
        self._sorted = sorted
        self._preset = preset
        self._block_len = block_len
        self._options = storage_options

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_options": _places.public_options(self._options)}

    def __dask_tokenize__(self) -> str:
        return self._folder

    @contextlib.contextmanager
    def running(self, overwrite: bool, metadata: Mapping[str, str] | None) -> Iterator[None]:
        """Lets tasks pack. What `join` would refuse is refused now, as far as it can be known."""
        trial = self._create(self._place, overwrite)
        try:
            self._entry_of(trial)
            trial.metadata.update(metadata or {})
        finally:
            trial.abort()
        try:
            if not _native.is_url(self._place):
                os.makedirs(self._marker_folder)
            self._create(f"{self._marker_folder}/marker").close()
            yield
        finally:
            self._clean_up()

    def pack(self, piece: object, sample: str | None = None) -> str:
        """Writes a shard, and returns its name."""
        shard = f"{uuid.uuid4().hex}.hst"
        if not self._is_running():
            raise Error(
                f"this worker does not see {_places.shown(self._folder)}; "
                "all workers must share that folder, or else the job has ended"
            )
        try:
            with self._create(f"{self._folder}/{shard}") as writer:
                if sample is not None:
                    self._adopt(writer, sample)
                self._entry_of(writer).extend(piece)
        finally:
            if not self._is_running():
                self._clean_up()
        return shard

    def join(self, shards: list[str], overwrite: bool, metadata: Mapping[str, str] | None) -> None:
        merge(
            [f"{self._folder}/{shard}" for shard in shards],
            self._place,
            overwrite=overwrite,
            metadata=metadata,
            storage_options=self._options,
        )

    def _create(self, place: str, overwrite: bool = False) -> Writer:
        # The scheduler gives each task one core.
        return create(
            place,
            preset=self._preset,
            overwrite=overwrite,
            block_len=self._block_len,
            threads=1,
            storage_options=self._options,
        )

    def _adopt(self, writer: Writer, sample: str) -> None:
        store = open(f"{self._folder}/{sample}", mapped=False, storage_options=self._options)
        opened = store._snapshot.native
        writer._turns.run(lambda native: native.adopt_dictionaries(opened, self._name))

    def _entry_of(self, writer: Writer) -> ListsWriter | SequenceWriter:
        if self._is_lists:
            return writer.lists(self._name, self._dtype, sorted=self._sorted)
        return writer.sequence(self._name, self._dtype)

    def _is_running(self) -> bool:
        return bool(_places.list_folder(self._marker_folder, self._options))

    def _clean_up(self) -> None:
        """It only warns, so that it hides neither the job's error nor its success."""
        try:
            for folder in (self._marker_folder, self._folder):
                _places.delete_folder(folder, self._options)
        except OSError as error:
            message = f"the shards in {_places.shown(self._folder)} were not deleted: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
