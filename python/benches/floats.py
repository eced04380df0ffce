"""Sizes and speeds of a table's float columns, beside pco and Parquet.

    python floats.py TABLE.csv

docs/benchmarks.md has the method and the figures.
"""

import argparse
import statistics
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pcodec import ChunkConfig, standalone
from pyarrow import csv, parquet

import huffstore

Floats = NDArray[np.float64]
# Writes the values to a file, and returns a call that reads them all.
Packer = Callable[[Floats, Path], Callable[[], Floats]]


def pack_huffstore(preset: str, values: Floats, path: Path) -> Callable[[], Floats]:
    with huffstore.create(path, preset=preset, overwrite=True, threads=1) as writer:
        writer.sequence("data", values.dtype).extend(values)
    return partial(np.asarray, huffstore.open(path)["data"])


def pack_pco(values: Floats, path: Path) -> Callable[[], Floats]:
    path.write_bytes(standalone.simple_compress(values, ChunkConfig()))
    return partial(standalone.simple_decompress, path.read_bytes())


def pack_parquet(values: Floats, path: Path) -> Callable[[], Floats]:
    parquet.write_table(pa.table({"data": values}), path, compression="zstd")
    file = parquet.ParquetFile(pa.BufferReader(path.read_bytes()))
    return lambda: file.read(use_threads=False)["data"].to_numpy()


PACKERS: dict[str, Packer] = {
    **{preset: partial(pack_huffstore, preset) for preset in ("fast", "default", "small")},
    "pco": pack_pco,
    "Parquet": pack_parquet,
}


def measure(values: Floats, folder: Path) -> dict[str, tuple[float, float]]:
    """Each contender's bits a value, and its least seconds to read all. They take turns."""
    reads = {name: pack(values, folder / name) for name, pack in PACKERS.items()}
    for read in reads.values():
        assert read().tobytes() == values.tobytes()
    rounds = [[timeit.timeit(read, number=1) for read in reads.values()] for _ in range(50)]
    return {
        name: ((folder / name).stat().st_size * 8 / len(values), seconds)
        for name, seconds in zip(reads, np.min(rounds, axis=0), strict=True)
    }


def print_row(label: str, cells: list[float]) -> None:
    print(f"| {label} |", " | ".join(f"{cell:.2f}" for cell in cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    table = csv.read_csv(parser.parse_args().table)
    print("| Column |", " | ".join(PACKERS), "|")
    print("|---|" + "--:|" * len(PACKERS))
    columns = []
    with tempfile.TemporaryDirectory() as folder:
        for name, column in zip(table.column_names, table.columns, strict=True):
            # pandas too takes integers with missing values for floats with NaNs.
            values = column.to_numpy()
            if values.dtype == np.float64:
                columns.append(measure(values, Path(folder)))
                print_row(name, [bits for bits, _ in columns[-1].values()])
    for label, figure in [("Size over pco's", 0), ("Scan time over pco's", 1)]:
        ratios = [[row[name][figure] / row["pco"][figure] for row in columns] for name in PACKERS]
        print_row(label, [statistics.geometric_mean(ratio) for ratio in ratios])


if __name__ == "__main__":
    main()
