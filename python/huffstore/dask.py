"""Reading and writing stores with Dask, on any of its schedulers."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import dask
import dask.array
import dask.bag
import numpy as np
from dask.base import tokenize
from dask.delayed import delayed
from dask.utils import parse_bytes

from . import _store, _types
from ._arrays import Values
from ._foreign import is_a
from ._lists import Lists
from ._places import Place, StorageOptions
from ._sequence import Sequence
from ._shards import Job, Shape
from ._store import Store
from ._types import TypeLike
from ._writer import Preset

if TYPE_CHECKING:
    import dask.dataframe

__all__ = ["read", "write"]

# What NumPy takes for an array besides its values, and a list for pointing to it.
_BYTES_A_LIST = 120
_SHARDS_A_MERGE = 16

_Packer: TypeAlias = Callable[[Any], object]


def read(
    store: Store | Place,
    name: str,
    *,
    pieces: int | None = None,
    storage_options: StorageOptions | None = None,
) -> Any:
    """A sequence as a Dask array, or lists as a bag of NumPy arrays.

    Only the index is read now. Each worker then reads its own pieces, from the commit that was the
    last one at this call.

    Args:
        store: An open store, a path or a URL. Every worker must be able to reach it.
        name: The entry.
        pieces: The most chunks or partitions. They start where blocks do, so there may be fewer.
            By default each takes about Dask's `array.chunk-size` in memory.
        storage_options: As for `huffstore.open`. Credentials among them do not reach other
            processes, which take theirs from their environment.
    """
    if pieces is not None and operator.index(pieces) < 1:
        raise ValueError("pieces must be at least 1")
    if not isinstance(store, Store):
        store = _store.open(store, storage_options=storage_options)
    entry: Sequence | Lists = store[name]
    count = min(pieces or _default_pieces(entry), len(entry))
    # Dask has no collection without a piece.
    ranges = entry._split(count) if count > 0 else [range(0)]
    label = f"huffstore-read-{tokenize(entry, [ids.stop for ids in ranges])}"
    if isinstance(entry, Lists):
        tasks: Any = {(label, number): (_lists_in, entry, ids) for number, ids in enumerate(ranges)}
        return dask.bag.Bag(tasks, label, len(ranges))
    chunks = (tuple(map(len, ranges)),)
    # In each task, the entry spares the workers a transfer from the one that would else hold it.
    return dask.array.from_array(
        entry, chunks, name=label, meta=np.empty(0, entry.dtype), inline_array=True
    )


def _default_pieces(entry: Sequence | Lists) -> int:
    if isinstance(entry, Lists):
        size = entry.value_count * entry.dtype.itemsize + len(entry) * _BYTES_A_LIST
    else:
        size = len(entry) * entry.dtype.itemsize
    return math.ceil(size / parse_bytes(dask.config.get("array.chunk-size")))


def _lists_in(lists: Lists, ids: range) -> list[Values]:
    return list(lists._scan(ids))


def write(
    data: "dask.array.Array | dask.bag.Bag | dask.dataframe.DataFrame",
    place: Place,
    name: str,
    *,
    dtype: TypeLike = None,
    sorted: bool = False,
    edges: bool = False,
    sample: Any = None,
    metadata: Mapping[str, str] | None = None,
    preset: Preset = "default",
    overwrite: bool = False,
    block_len: int | None = None,
    storage_options: StorageOptions | None = None,
) -> None:
    """Computes `data`, and writes it as the one entry of a new store.

    Workers pack each chunk or partition into a shard beside `place`. This process then joins the
    shards in order, without encoding again, and deletes them. The store appears whole or not at
    all. `data` is computed once. If Dask repeats a task, as when a worker dies, the store is the
    same, provided that the task gives the same result, as Dask expects.

    Args:
        data: An array of one dimension, which becomes a sequence, or a bag of lists. Or see
            `edges`.
        place: A path in a folder that all workers share, or a URL.
        name: The entry.
        dtype: The entry's type, which every value must fit. A bag needs it; an array has its own,
            except that times in UTC need one such as `"datetime64[ms, UTC]"`.
        sorted: For a bag, whether to refuse a list that is not strictly increasing.
        edges: Whether `data` holds the edges of a graph, in any order: an array of two columns, a
            bag of pairs, or a data frame of sources, targets and any companions of those.
            The shards are then united. Of repeated edges the last counts. This needs `dtype`.
        sample: Some million values of a text, or for a bag lists, which the entry could take. One
            dictionary is learnt from them for all shards, which keeps random reads quick. They are
            not stored. By default an array's sample is drawn from its shards, and a bag has none.
        metadata: The store's keys and values.
        preset, overwrite, block_len: As for `huffstore.create`.
        storage_options: As for `read`.
    """
    if edges:
        if dtype is None or sample is not None:
            raise TypeError("edges need a dtype, and take no sample")
        parts = _parts_of_edges(data)
        job = Job(place, name, dtype, "edges", True, preset, block_len, storage_options)
        with job.running(overwrite, metadata):
            job.join(_pack_edges(parts, job), overwrite, metadata)
        return
    is_bag = isinstance(data, dask.bag.Bag)
    if isinstance(data, dask.array.Array):
        dtype = data.dtype if dtype is None else dtype
        _check_array(data, dtype, sorted)
    elif not isinstance(data, dask.bag.Bag):
        raise TypeError(f"data must be a Dask array or bag, not {type(data).__name__}")
    elif dtype is None:
        raise TypeError("a bag does not know the type of its values; pass dtype")

    shape: Shape = "lists" if is_bag else "sequence"
    job = Job(place, name, dtype, shape, sorted, preset, block_len, storage_options)
    with job.running(overwrite, metadata):
        lacks_sample = sample is None and data.npartitions > 1 and preset != "fast"
        if lacks_sample and isinstance(data, dask.array.Array):
            shards = _pack_with_own_sample(data, job)
        else:
            sampled = None if sample is None else job.pack(iter(sample) if is_bag else sample)
            shards = _compute_each_piece(data, partial(job.pack, sample=sampled))
        job.join(shards, overwrite, metadata)


def _pack_edges(parts: list[Any], job: Job) -> list[str]:
    """Workers unite shards in groups, since a merge passes every node of each of its inputs."""
    pack = delayed(job.pack, name="huffstore-pack")
    unite = delayed(job.unite, name="huffstore-unite")
    shards = [pack(part) for part in parts]
    while len(shards) > _SHARDS_A_MERGE:
        starts = range(0, len(shards), _SHARDS_A_MERGE)
        shards = [unite(shards[start : start + _SHARDS_A_MERGE]) for start in starts]
    return list(delayed(shards).compute())


def _parts_of_edges(data: Any) -> list[Any]:
    """Each piece as a delayed value."""
    if isinstance(data, dask.array.Array):
        if data.shape[1:] != (2,):
            raise ValueError(f"an array of edges must have two columns, not the shape {data.shape}")
        return list(data.rechunk({1: 2}).to_delayed().ravel())
    is_frame = is_a(data, "dask.dataframe", "DataFrame")
    if not is_frame and not isinstance(data, dask.bag.Bag):
        raise TypeError(f"edges must be a Dask array, bag or data frame, not {type(data).__name__}")
    if is_frame and len(data.columns) < 2:
        raise ValueError("a data frame of edges must start with the sources and the targets")
    return list(data.to_delayed())


def _check_array(array: dask.array.Array, dtype: TypeLike, sorted: bool) -> None:
    if array.ndim != 1:
        raise ValueError(f"an array must have one dimension, not the shape {array.shape}")
    _types.parse(dtype).require(array.dtype, None)
    if sorted:
        raise ValueError("only lists can be required to be sorted")


def _pack_with_own_sample(array: dask.array.Array, job: Job) -> list[str]:
    """Packs the chunks, and those that are text a second time, with a dictionary that they share.

    Computing some chunks first would repeat the tasks that they share with the others. Having the
    others wait for a sample would keep them all in memory. So text waits in provisional shards.
    """
    packed = _compute_each_piece(array, job.pack_or_put_aside)
    provisional = [shard for shard, is_provisional in packed if is_provisional]
    sample = job.pack_sample_of(provisional) if len(provisional) > 1 else None
    repack = delayed(partial(job.repack, sample=sample), name="huffstore-repack")
    final = delayed({shard: repack(shard) for shard in provisional}).compute()
    return [final.get(shard, shard) for shard, _ in packed]


def _compute_each_piece(data: dask.array.Array | dask.bag.Bag, pack: _Packer) -> list[Any]:
    """What `pack` returns for each piece. Dask fuses that call with the task that makes the piece.

    It is one computation, in which a task that pieces share runs once.
    """
    if isinstance(data, dask.bag.Bag):
        results = data.map_partitions(_pack_partition, pack=pack)
    else:
        results = data.map_blocks(_pack_chunk, pack=pack, chunks=(1,), meta=np.empty(0, object))
    return list(results.compute())


def _pack_chunk(values: Values, pack: _Packer) -> Any:
    result = np.empty(1, object)
    result[0] = pack(values)
    return result


def _pack_partition(lists: Any, pack: _Packer) -> list[object]:
    # A partition may be a tuple of two lists, which `extend` would find ambiguous.
    return [pack(iter(lists))]
