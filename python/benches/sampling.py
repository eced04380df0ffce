"""Neighbour sampling from a store, beside NumPy on the same graph as CSR arrays.

    python sampling.py STORE [ENTRY]

docs/benchmarks.md has the method and the figures.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import huffstore

Nodes = NDArray[Any]
Sampler = Callable[[Nodes, int, np.random.Generator], Nodes]

BATCHES, BATCH_NODES, FANOUTS, ROUNDS = 100, 1024, (15, 10), 7


def from_store(graph: Any, nodes: Nodes, count: int, random: np.random.Generator) -> Nodes:
    return np.asarray(graph.sample(nodes, count, seed=random)[1])


def from_arrays(
    offsets: Nodes, targets: Nodes, nodes: Nodes, count: int, random: np.random.Generator
) -> Nodes:
    """Floyd's algorithm for all long lists at once, so that no hub is read whole."""
    starts = offsets[nodes]
    lengths = offsets[nodes + 1] - starts
    long = np.flatnonzero(lengths > count)
    limits = lengths[long] - count + np.arange(count)[:, None]
    drawn = (random.random(limits.shape) * (limits + 1)).astype(np.int64)
    for step in range(1, count):
        np.copyto(drawn[step], limits[step], where=(drawn[:step] == drawn[step]).any(axis=0))
    positions = np.tile(np.arange(count), (len(nodes), 1))
    positions[long] = drawn.T
    return np.asarray(targets[(starts[:, None] + positions)[positions < lengths[:, None]]])


def run(sample: Sampler, nodes: int) -> tuple[float, float]:
    """The milliseconds and the edges of a batch. Only the sampling is timed."""
    seeds, random = np.random.default_rng(0), np.random.default_rng(1)
    seconds, edges = 0.0, 0
    for _ in range(BATCHES):
        frontier = seeds.integers(nodes, size=BATCH_NODES)
        for count in FANOUTS:
            start = time.perf_counter()
            reached = sample(frontier, count, random)
            seconds += time.perf_counter() - start
            edges += len(reached)
            frontier = np.unique(reached).astype(np.int64)
    return seconds * 1e3 / BATCHES, edges / BATCHES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("entry", nargs="?", default="data")
    arguments = parser.parse_args()
    graph: Any = huffstore.open(arguments.store)[arguments.entry]
    samplers = {
        "huffstore": partial(from_store, graph),
        "NumPy": partial(from_arrays, *graph.take(slice(None))),
    }
    rounds = [[run(sample, len(graph)) for sample in samplers.values()] for _ in range(ROUNDS)]
    best = np.min(rounds, axis=0)
    for name, (milliseconds, edges) in zip(samplers, best, strict=True):
        times = milliseconds / best[:, 0].min()
        print(f"{name:10}{milliseconds:7.2f} ms{edges:8.0f} edges{times:6.2f} times the fastest")


if __name__ == "__main__":
    main()
