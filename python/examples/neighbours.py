"""Neighbour sampling, as GraphSAGE trains with, on a graph that stays compressed on disk.

huffstore pack edges.txt -o graph.hst --format edges --name graph
python neighbours.py graph.hst 17 4711 --fanouts 10 5
"""

import argparse
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

import huffstore

Nodes: TypeAlias = NDArray[np.int64]


def sample_edges(
    graph: huffstore.Lists, nodes: Nodes, fanout: int, random: np.random.Generator
) -> tuple[Nodes, Nodes]:
    """The sources and targets of up to `fanout` edges from each node, drawn without replacement."""
    offsets, neighbours, _ = graph.sample(nodes, fanout, seed=random)
    return np.repeat(nodes, np.diff(offsets)), neighbours.astype(np.int64)


def sample_hops(
    graph: huffstore.Lists, seeds: ArrayLike, fanouts: Iterable[int], random: np.random.Generator
) -> Iterator[tuple[Nodes, Nodes]]:
    """The edges of each hop. A hop starts from the nodes that the last one was first to reach."""
    reached = frontier = np.unique(np.asarray(seeds, np.int64))
    for fanout in fanouts:
        sources, targets = sample_edges(graph, frontier, fanout, random)
        yield sources, targets
        frontier = np.setdiff1d(targets, reached)
        reached = np.union1d(reached, frontier)


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints a sampled subgraph: hop, source, target.")
    parser.add_argument("store", help="a path or URL with the lists `graph`")
    parser.add_argument("nodes", type=int, nargs="+")
    parser.add_argument("--fanouts", type=int, nargs="+", default=[10, 5])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    random = np.random.default_rng(arguments.seed)
    with huffstore.open(arguments.store) as store:
        hops = sample_hops(store["graph"], arguments.nodes, arguments.fanouts, random)
        for hop, edges in enumerate(hops, 1):
            for source, target in zip(*edges, strict=True):
                print(hop, source, target)


if __name__ == "__main__":
    main()
