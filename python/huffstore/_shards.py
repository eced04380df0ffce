"""Packing one entry in many processes, as shards in a folder beside the store that they become.

Each attempt at a piece writes a shard of a new name, and only the names that the scheduler reports
are joined. So an attempt that dies, or that runs twice, cannot touch the result.

A task may outlive its job, since a scheduler cannot stop one that is running. So the folder holds a
marker, which the job deletes before the rest, and which a task looks for after it has written.
Either the job then sees the shard, or the task sees that it must delete it.

If the job replaces a file, the marker takes that file's access, and each shard takes the marker's.
So the shards let in nobody whom the store keeps out, and workers who may use the store can work.

Shards of text that each learnt their own dictionary would be slow to read at random. So a *sample*
is packed before them, and each starts with its dictionary. The sample's values are not joined. If
the caller has no sample, text is first put aside in *provisional* shards, which are quick to pack.
The sample is drawn from those, and then each is packed again.
"""

import contextlib
import math
import os
import stat
import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Literal, TypeAlias

import numpy as np

from . import _edges, _native, _places, _types, _values
from ._arrays import Values
from ._entry_writers import ListsWriter, SequenceWriter
from ._errors import Error
from ._pickled_options import PickledOptions
from ._places import Place, StorageOptions
from ._store import Store, open
from ._types import TypeLike
from ._upkeep import merge
from ._writer import Preset, Writer, create

# A writer learns a dictionary from at most so many values.
_MOST_SAMPLED = 1 << 23
_MOST_SAMPLED_SHARDS = 32
# So many values at the start of a chunk tell whether it is text.
_PROBED = 1 << 18

Shape: TypeAlias = Literal["sequence", "lists", "edges"]


class Job:
    """What to write, and where. A pickle of it has no credentials."""

    def __init__(
        self,
        place: Place,
        name: str,
        dtype: TypeLike,
        shape: Shape,
        sorted: bool,
        preset: Preset,
        block_len: int | None,
        storage_options: StorageOptions | None,
    ) -> None:
        self._place = _places.absolute(place)
        is_file = not _native.is_url(self._place)
        self._replaces_file = is_file and os.path.exists(self._place)
        # A link may lead into a folder that fewer users can enter.
        is_link = is_file and os.path.islink(self._place)
        target = os.path.realpath(self._place) if is_link else self._place
        self._folder = f"{target}.shards-{uuid.uuid4().hex[:16]}"
        # Objects are listed and deleted by folder, so the marker has one of its own.
        self._marker_folder = f"{self._folder}/running"
        self._marker = f"{self._marker_folder}/marker"
        self._name = name
        self._type = _types.parse(dtype)
        self._shape = shape
        self._sorted = sorted
        self._preset = preset
        self._block_len = block_len
        self._given_options = storage_options
        self._pickled_options = PickledOptions.of(self._place, None if is_file else storage_options)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_given_options": None}

    @property
    def _options(self) -> StorageOptions:
        """This may raise, which unpickling must not: that would hang a pool of processes."""
        return self._given_options or self._pickled_options.for_this_process(self._place)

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
            if self._replaces_file:
                # With this bit, a worker who is not in the folder's group can give a shard to it.
                with contextlib.suppress(OSError):
                    os.chmod(self._folder, os.stat(self._folder).st_mode | stat.S_ISGID)
            self._reserve(self._marker, self._place)
            self._create(self._marker, self._replaces_file).close()
            yield
        finally:
            self._clean_up()

    def pack(self, piece: object, sample: str | None = None, preset: Preset | None = None) -> str:
        """Writes a shard, and returns its name."""
        with (
            self._new_shard() as shard,
            self._create(f"{self._folder}/{shard}", self._replaces_file, preset) as writer,
        ):
            if sample is not None:
                self._adopt(writer, sample)
            if self._shape == "edges":
                _edges.write(writer, self._name, self._type, piece)
            else:
                self._entry_of(writer).extend(piece)
        return shard

    def unite(self, shards: list[str]) -> str:
        """Writes the edges of some shards to a new one, and returns its name."""
        with self._new_shard() as shard:
            merge(
                [f"{self._folder}/{old}" for old in shards],
                f"{self._folder}/{shard}",
                overwrite=self._replaces_file,
                threads=1,
                storage_options=self._options,
            )
        return shard

    def pack_or_put_aside(self, chunk: object) -> tuple[str, bool]:
        """Writes a shard, and returns its name and whether it is a provisional one."""
        values = _values.taken(chunk, self._type)
        start = _values.for_native(values[:_PROBED], self._type).view(self._type.read_as)
        # Floats have no dictionaries.
        is_text = start.dtype.kind != "f" and _native.is_text(start, self._type.native_name)
        return self.pack(values, preset="fast" if is_text else None), is_text

    def pack_sample_of(self, shards: list[str]) -> str:
        """Packs the starts of some shards, which are evenly spread among `shards`."""
        chosen = shards[:: math.ceil(len(shards) / _MOST_SAMPLED_SHARDS)]
        share = _MOST_SAMPLED // len(chosen)
        return self.pack(np.concatenate([self._read(shard, share) for shard in chosen]))

    def repack(self, provisional: str, sample: str | None) -> str:
        """Writes the values of a provisional shard to a final one. Both stay, for a retry."""
        return self.pack(self._read(provisional), sample)

    def join(self, shards: list[str], overwrite: bool, metadata: Mapping[str, str] | None) -> None:
        merge(
            [f"{self._folder}/{shard}" for shard in shards],
            self._place,
            lists="join",
            overwrite=overwrite,
            metadata=metadata,
            storage_options=self._options,
        )

    @contextlib.contextmanager
    def _new_shard(self) -> Iterator[str]:
        shard = f"{uuid.uuid4().hex}.hst"
        if not self._is_running():
            raise Error(
                f"this worker does not see {_places.printable(self._folder)}; "
                "all workers must share that folder, or else the job has ended"
            )
        try:
            self._reserve(f"{self._folder}/{shard}", self._marker)
            yield shard
        finally:
            if not self._is_running():
                self._clean_up()

    def _reserve(self, place: str, model: str) -> None:
        """If the job replaces a file, a store at `place` gets the users of `model`."""
        if self._replaces_file:
            with _places.naming(self._place):
                _native.create_placeholder(place, model)

    def _create(self, place: str, overwrite: bool, preset: Preset | None = None) -> Writer:
        # The scheduler gives each task one core.
        return create(
            place,
            preset=preset or self._preset,
            overwrite=overwrite,
            block_len=self._block_len,
            threads=1,
            storage_options=self._options,
        )

    def _open(self, shard: str) -> Store:
        return open(f"{self._folder}/{shard}", mapped=False, storage_options=self._options)

    def _read(self, shard: str, length: int | None = None) -> Values:
        values: Values = self._open(shard)[self._name][:length]
        return values

    def _adopt(self, writer: Writer, sample: str) -> None:
        opened = self._open(sample)._snapshot.native
        writer._turns.run(lambda native: native.adopt_dictionaries(opened, self._name))

    def _entry_of(self, writer: Writer) -> ListsWriter | SequenceWriter:
        if self._shape == "edges":
            return writer.lists(self._name, self._type, sorted=True, refers_to=self._name)
        if self._shape == "lists":
            return writer.lists(self._name, self._type, sorted=self._sorted)
        return writer.sequence(self._name, self._type)

    def _is_running(self) -> bool:
        return bool(_places.list_folder(self._marker_folder, self._options))

    def _clean_up(self) -> None:
        """It only warns, so that it hides neither the job's error nor its success."""
        try:
            for folder in (self._marker_folder, self._folder):
                _places.delete_folder(folder, self._options)
        except OSError as error:
            folder = _places.printable(self._folder)
            message = f"the shards in {folder} were not deleted: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
