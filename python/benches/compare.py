"""Times random windows of tokens beside other stores, and packing on Dask workers.

    python compare.py prepare TOKENS.lists FOLDER
    python compare.py read FOLDER
    python compare.py pack FOLDER
    python compare.py merged FOLDER

docs/python.md has the method and the figures.
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dask.array
import numpy as np
from distributed import Client, LocalCluster

import huffstore
import huffstore.dask
from contenders import CONTENDERS, RAW, Contender, Reader, Tokens, mapped, open_huffstore

WINDOW = 2048
# A tile loses one token from each group of so many.
GROUP = 64


def tokens_in(lists: Path) -> Tokens:
    """The values of a file that repeats a `u32` length and that many `u32`."""
    words = np.fromfile(lists, "<u4")
    is_token, at = np.ones(len(words), bool), 0
    while at < len(words):
        is_token[at] = False
        at += 1 + int(words[at])
    tokens = words[is_token]
    if at != len(words) or len(tokens) < WINDOW or tokens.max() >= 1 << 16:
        raise SystemExit(f"{lists} must be whole lists of {WINDOW} or more 16-bit tokens in all")
    return tokens.astype(np.uint16)


def tiles(base: Tokens, count: int) -> Iterator[Tokens]:
    """`count` tokens, as copies of `base` that each lose other ones."""
    random, groups = np.random.default_rng(0), np.arange(len(base) // GROUP)
    while count > 0:
        tile = np.delete(base, groups * GROUP + random.integers(0, GROUP, len(groups)))[:count]
        count -= len(tile)
        yield tile


def prepare(lists: Path, folder: Path, count: int) -> None:
    folder.mkdir(parents=True)
    with (folder / RAW).open("wb") as file:
        for tile in tiles(tokens_in(lists), count):
            tile.tofile(file)
    for contender in CONTENDERS:
        if contender.write is not None:
            contender.write(mapped(folder / RAW), folder / contender.file)


def bits_a_token(path: Path, tokens: Tokens) -> float:
    files = [path] if path.is_file() else filter(Path.is_file, path.rglob("*"))
    return 8 * sum(file.stat().st_size for file in files) / len(tokens)


def time_windows(read: Reader, tokens: Tokens, starts: list[int]) -> float:
    """Microseconds a window. The answers are checked in a second pass, so that none is kept."""
    began = time.perf_counter()
    for start in starts:
        read(start, start + WINDOW)
    seconds = time.perf_counter() - began
    for start in starts:
        if not np.array_equal(read(start, start + WINDOW), tokens[start : start + WINDOW]):
            raise SystemExit(f"the window at {start} is wrong")
    return seconds / len(starts) * 1e6


def time_readers(
    readers: dict[str, Reader], tokens: Tokens, rounds: int, seconds: float
) -> dict[str, list[float]]:
    """The readers take turns, each for about `seconds` a round, and never at the same places."""
    random = np.random.default_rng(1)

    def time_some(read: Reader, count: int) -> float:
        starts = random.integers(0, len(tokens) - WINDOW, count, endpoint=True)
        return time_windows(read, tokens, starts.tolist())

    counts = dict.fromkeys(readers, 10)
    for name, read in readers.items():
        # This warms each one up for several rounds' time, and finds how many windows fill a round.
        deadline = time.perf_counter() + 20 * seconds
        while time.perf_counter() < deadline:
            counts[name] = max(10, round(seconds * 1e6 / time_some(read, counts[name])))
    times: dict[str, list[float]] = {name: [] for name in readers}
    for _ in range(rounds):
        for name, read in readers.items():
            times[name].append(time_some(read, counts[name]))
    return times


def compare(contenders: list[Contender], folder: Path, rounds: int, seconds: float) -> None:
    """Prints a table in which the first of `contenders` is the measure of the others."""
    tokens = mapped(folder / RAW)
    readers = {each.name: each.open(folder / each.file) for each in contenders}
    times = time_readers(readers, tokens, rounds, seconds)
    print(f"{len(tokens):,} tokens, the median of {rounds} rounds\n")
    print("| Store | Bits a token | µs a window | Over the first | In single rounds |")
    print("|---|--:|--:|--:|--:|")
    for each in contenders:
        ratios = np.divide(times[each.name], times[contenders[0].name])
        print(
            f"| {each.name} | {bits_a_token(folder / each.file, tokens):.2f} "
            f"| {statistics.median(times[each.name]):,.1f} | {np.median(ratios):.2f} "
            f"| {ratios.min():.2f} to {ratios.max():.2f} |"
        )


def read_merged(folder: Path, counts: list[int], rounds: int, seconds: float) -> None:
    """Each shard brings models of its own, which compete for the cache."""
    contenders = [CONTENDERS[0]]
    for count in counts:
        file = f"{count}-shards.hst"
        if not (folder / file).exists():
            huffstore.dask.write(in_chunks(folder / RAW, count), folder / file, "tokens")
        for name, options in {"default cache": {}, "cache of 1 GiB": {"cache": 1 << 30}}.items():
            opener = partial(open_huffstore, **options)
            contenders.append(Contender(f"{count} shards, {name}", file, None, opener))
    compare(contenders, folder, rounds, seconds)


def in_chunks(raw: Path, count: int) -> dask.array.Array:
    """The tokens as an array whose chunks the workers read for themselves."""
    positions = range(len(mapped(raw)))
    size = -(-len(positions) // count)
    pieces = [positions[start : start + size] for start in positions[::size]]

    def chunk(block_id: tuple[int]) -> Tokens:
        piece = pieces[block_id[0]]
        return mapped(raw)[piece.start : piece.stop].copy()

    lengths = tuple(map(len, pieces))
    return dask.array.map_blocks(chunk, chunks=(lengths,), meta=np.empty(0, np.uint16))


def time_packing(array: dask.array.Array, output: Path, workers: int) -> float:
    """Seconds for all of `write`, on workers that have started and imported what they need."""
    cluster = LocalCluster(
        host="127.0.0.1",
        processes=True,
        dashboard_address=None,
        n_workers=workers,
        threads_per_worker=1,
    )
    with cluster, Client(cluster):
        huffstore.dask.write(array.map_blocks(lambda x: x[:1]), output, "tokens", overwrite=True)
        began = time.perf_counter()
        huffstore.dask.write(array, output, "tokens", overwrite=True)
        return time.perf_counter() - began


def check_packed(output: Path, tokens: Tokens) -> None:
    packed, step = huffstore.open(output)["tokens"], 1 << 24
    starts = range(0, max(len(packed), len(tokens)), step)
    if not all(np.array_equal(packed[at : at + step], tokens[at : at + step]) for at in starts):
        raise SystemExit(f"{output} is wrong")


def pack(folder: Path, rounds: int, shards: int) -> None:
    tokens, output = mapped(folder / RAW), folder / f"{shards}-shards.hst"
    array = in_chunks(folder / RAW, shards)
    print(f"{len(tokens):,} tokens in {array.npartitions} shards\n")
    print("| One worker | Two workers | Ratio |\n|--:|--:|--:|")
    for _ in range(rounds):
        one, two = (time_packing(array, output, workers) for workers in (1, 2))
        print(f"| {one:.1f} s | {two:.1f} s | {one / two:.2f} |", flush=True)
    check_packed(output, tokens)
    print(f"\n{bits_a_token(output, tokens):.2f} bits a token")


def main() -> None:
    parser = argparse.ArgumentParser(description="Compares huffstore with other stores of tokens.")
    steps = parser.add_subparsers(required=True)

    step = steps.add_parser("prepare", help="tile the tokens, and write every store")
    step.add_argument("lists", type=Path, help="a `u32` length and that many tokens, repeated")
    step.add_argument("folder", type=Path, help="a new folder")
    step.add_argument("--count", type=int, default=500_000_000)
    step.set_defaults(run=prepare)

    reading = argparse.ArgumentParser(add_help=False)
    reading.add_argument("folder", type=Path)
    reading.add_argument("--rounds", type=int, default=15)
    reading.add_argument("--seconds", type=float, default=0.25, help="for each store in a round")

    step = steps.add_parser("read", parents=[reading], help="time random windows")
    step.set_defaults(run=partial(compare, CONTENDERS))

    step = steps.add_parser("merged", parents=[reading], help="the same, in stores of many shards")
    step.add_argument("--counts", type=int, nargs="+", default=[8, 64, 256])
    step.set_defaults(run=read_merged)

    step = steps.add_parser("pack", help="time packing on one Dask worker and on two")
    step.add_argument("folder", type=Path)
    step.add_argument("--rounds", type=int, default=3)
    step.add_argument("--shards", type=int, default=8)
    step.set_defaults(run=pack)

    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)


if __name__ == "__main__":
    main()
