"""Times, memory and sizes of uniting and reordering, with the command that PROGRAM names.

    python renumbering.py unite|reorder FOLDER PROGRAM

FOLDER has the `.lists.xz` files. docs/benchmarks.md has the method and the figures.
"""

import argparse
import itertools
import lzma
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import huffstore

Numbers = NDArray[Any]


def read_lists(path: Path) -> tuple[Numbers, Numbers]:
    """The id of each value's list, and the values."""
    words = np.frombuffer(lzma.decompress(path.read_bytes()), "<u4")
    heads = [0]
    while heads[-1] < len(words):
        heads.append(heads[-1] + int(words[heads[-1]]) + 1)
    lengths = np.diff(heads) - 1
    return np.repeat(np.arange(len(lengths)), lengths), np.delete(words, heads[:-1])


def offsets_of(owners: Numbers, lists: int) -> Numbers:
    return owners.searchsorted(np.arange(lists + 1))


def run(*command: str | Path) -> tuple[float, float]:
    """Its seconds, and its peak resident MiB. A child of this process would inherit its peak."""
    start = time.perf_counter()
    timed = ["/usr/bin/time", "--format=%M", *command, "--force"]
    printed = subprocess.run(timed, check=True, capture_output=True).stderr
    return time.perf_counter() - start, int(printed.split()[-1]) / 1024


def write_index(
    path: Path, postings: list[Numbers], lists: int, documents: int, keyed: bool
) -> None:
    """With keys, it has only the terms that occur in it."""
    terms, docs, freqs = postings
    keys, owners = np.unique(terms, return_inverse=True)
    offsets = offsets_of(owners, len(keys)) if keyed else offsets_of(terms, lists)
    with huffstore.create(path, overwrite=True) as writer:
        writer.lists("docs", "uint32", refers_to="sizes").extend(offsets, docs)
        writer.lists("freqs", "uint32", per_value_of="docs").extend(offsets, freqs)
        writer.sequence("sizes", "uint32").extend(np.bincount(docs, freqs, documents).astype(int))
        if keyed:
            writer.sequence("terms", "uint32", key_of="docs").extend(keys)


def unite(data: Path, program: str, folder: Path) -> None:
    terms, docs = read_lists(data / "dict-postings-docs.lists.xz")
    _, freqs = read_lists(data / "dict-postings-freqs.lists.xz")
    lists, documents = int(terms[-1]) + 1, int(docs.max()) + 1
    is_dropped = np.random.default_rng(0).random(documents) < 0.05
    bounds = np.linspace(0, documents, 11).astype(int).tolist()
    commands: dict[str, list[str | Path]] = {}
    for name, keyed in [("by id", False), ("by key", True)]:
        commands[name] = ["merge"]
        for start, end in itertools.pairwise(bounds):
            segment, drop = folder / f"{name}-{start}.hst", folder / f"{start}.txt"
            own = (start <= docs) & (docs < end)
            postings = [terms[own], docs[own] - start, freqs[own]]
            write_index(segment, postings, lists, end - start, keyed)
            np.savetxt(drop, np.flatnonzero(is_dropped[start:end]), "%d")
            commands[name] += [segment, "--drop", drop]

    kept, new_ids = ~is_dropped[docs], np.cumsum(~is_dropped) - 1
    result, expected = [terms[kept], new_ids[docs[kept]], freqs[kept]], folder / "expected.hst"
    write_index(expected, result, lists, int(new_ids[-1]) + 1, False)
    subprocess.run([program, "unpack", expected, "-o", folder / "result.docs"], check=True)
    commands["pack"] = ["pack", folder / "result.docs"]

    rounds = [
        [run(program, *command, "-o", folder / name) for name, command in commands.items()]
        for _ in range(9)
    ]
    for name, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        store = huffstore.open(folder / name)
        for entry, values in [("docs", result[1]), ("freqs", result[2])]:
            assert np.array_equal(store[entry].take(slice(None))[1], values)
        seconds, memory = np.median(runs, axis=0)
        print(
            f"{name:8}{seconds:6.2f} s{memory:6.0f} MiB{(folder / name).stat().st_size:12,} bytes"
        )


def bits_a_value(path: Path, folder: Path) -> float:
    """Of a store that has only the lists."""
    with huffstore.create(folder / "alone.hst", overwrite=True) as writer:
        offsets, values = huffstore.open(path)["lists"].take(slice(None))
        writer.lists("lists", "uint32").extend(offsets, values)
    return (folder / "alone.hst").stat().st_size * 8 / len(values)


def reorder(data: Path, program: str, folder: Path) -> None:
    given, better = folder / "given.hst", folder / "better.hst"
    for name, is_graph in [("cit-hepph", True), ("cnr-2000", True), ("dict-postings-docs", False)]:
        owners, values = read_lists(data / f"{name}.lists.xz")
        count = int(max(values.max(), owners[-1] * is_graph)) + 1
        shuffled = np.random.default_rng(0).permutation(count)
        for order, ids in [("given", np.arange(count)), ("shuffled", shuffled)]:
            pairs = np.sort((ids[owners] if is_graph else owners) << 32 | ids[values])
            offsets = offsets_of(pairs >> 32, count if is_graph else owners[-1] + 1)
            with huffstore.create(given, overwrite=True) as writer:
                lists = writer.lists("lists", "uint32", refers_to="lists" if is_graph else "docs")
                lists.extend(offsets, pairs.astype(np.uint32))
                writer.sequence("docs", "uint8").extend(np.zeros(0 if is_graph else count, int))
            seconds, memory = run(program, "reorder", given, "-o", better)
            before, after = bits_a_value(given, folder), bits_a_value(better, folder)
            whole = better.stat().st_size * 8 / len(values)
            bits = f"{before:6.2f} to {after:.2f} bits, {whole:.2f} with the old ids"
            print(f"{name:20}{order:9}{bits}{seconds:6.1f} s{memory:6.0f} MiB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", choices=["unite", "reorder"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("program")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        work = unite if arguments.work == "unite" else reorder
        work(arguments.folder, arguments.program, Path(temporary))
