"""The stores that `compare.py` times. Each reads a range into a new array, on one thread."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import blosc2
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import zarr
from numpy.typing import NDArray

import huffstore

Tokens: TypeAlias = NDArray[np.uint16]
Reader: TypeAlias = Callable[[int, int], Tokens]

RAW = "tokens.u16"
ZSTD_LEVEL = 5
# Tokens that are compressed together. A row group of Parquet costs too much to be that short.
BLOCK = 8192
ROW_GROUP = 1 << 16


class Contender(NamedTuple):
    name: str
    file: str
    # `None` if the file is there already.
    write: Callable[[Tokens, Path], None] | None
    open: Callable[[Path], Reader]


def mapped(path: Path) -> Tokens:
    # A plain view is quicker to slice than the subclass.
    return np.asarray(np.memmap(path, np.uint16, "r"))


def open_raw(path: Path) -> Reader:
    tokens = mapped(path)
    return lambda start, stop: tokens[start:stop].copy()


def write_huffstore(tokens: Tokens, path: Path) -> None:
    with huffstore.create(path) as writer:
        writer.sequence("tokens", "uint16").extend(tokens)


def open_huffstore(path: Path, **options: Any) -> Reader:
    tokens: huffstore.Sequence = huffstore.open(path, **options)["tokens"]
    return lambda start, stop: tokens[start:stop]


def write_blosc2(tokens: Tokens, path: Path, block: int = BLOCK) -> None:
    settings = blosc2.CParams(
        codec=blosc2.Codec.ZSTD, clevel=ZSTD_LEVEL, filters=[blosc2.Filter.NOFILTER], typesize=2
    )
    blosc2.asarray(tokens, chunks=(1 << 20,), blocks=(block,), urlpath=str(path), cparams=settings)


def open_blosc2(path: Path, **options: Any) -> Reader:
    """This calls what lies under its indexing, which is a little quicker."""
    tokens: Any = blosc2.open(str(path), "r", dparams=blosc2.DParams(nthreads=1), **options)
    chunks = tokens.schunk

    def read(start: int, stop: int) -> Tokens:
        out = np.empty(stop - start, np.uint16)
        chunks.get_slice(start, stop, out)
        return out

    return read


def write_zarr(tokens: Tokens, path: Path) -> None:
    zarr.create_array(
        path,
        data=tokens,
        chunks=(BLOCK,),
        shards=(1 << 22,),
        compressors=zarr.codecs.ZstdCodec(level=ZSTD_LEVEL),
    )


def open_zarr(path: Path) -> Reader:
    tokens: Any = zarr.open_array(path, mode="r")
    return lambda start, stop: tokens[start:stop]


def write_parquet(tokens: Tokens, path: Path) -> None:
    pq.write_table(
        pa.table({"tokens": tokens}),
        path,
        row_group_size=ROW_GROUP,
        compression="zstd",
        compression_level=ZSTD_LEVEL,
        use_dictionary=False,
        column_encoding="BYTE_STREAM_SPLIT",
    )


def open_parquet(path: Path) -> Reader:
    file = pq.ParquetFile(path, memory_map=True)

    def read(start: int, stop: int) -> Tokens:
        groups = range(start // ROW_GROUP, (stop - 1) // ROW_GROUP + 1)
        column = file.read_row_groups(groups, use_threads=False).column(0)
        return np.asarray(column.slice(start % ROW_GROUP, stop - start))

    return read


CONTENDERS = [
    Contender("huffstore", "tokens.hst", write_huffstore, open_huffstore),
    Contender("blosc2", "tokens.b2nd", write_blosc2, open_blosc2),
    Contender("blosc2, mapped", "tokens.b2nd", None, partial(open_blosc2, mmap_mode="r")),
    Contender("blosc2, short blocks", "short.b2nd", partial(write_blosc2, block=2048), open_blosc2),
    Contender("Zarr", "tokens.zarr", write_zarr, open_zarr),
    Contender("Parquet", "tokens.parquet", write_parquet, open_parquet),
    Contender("NumPy memory map", RAW, None, open_raw),
]
