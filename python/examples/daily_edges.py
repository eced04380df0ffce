"""A graph that gains each day's edges, and forgets those that were last seen long ago.

python daily_edges.py graph.hst 2024-03-01 monday.txt --keep-days 30

The text has a source and a target on each line. Readers may use the store all the while.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import huffstore

DAY = "datetime64[D]"
BATCH_NODES = 1 << 16
COMPACTION_DAYS = 7


def add_day(path: Path, day: np.datetime64, edges: NDArray[np.int64], keep_days: int) -> None:
    """One commit has the whole day, so a crash leaves all of it or none."""
    is_new = not path.exists()
    with huffstore.create(path) if is_new else huffstore.append(path) as writer:
        writer.lists("seen", DAY, per_value_of="graph")
        graph = writer.lists("graph", "uint32", refers_to="graph")
        if not is_new:
            forget(path, graph, day - np.timedelta64(keep_days, "D"))
        # An edge that is there already gets the new day.
        graph.add(edges[:, 0], edges[:, 1], companions={"seen": np.full(len(edges), day)})


def compact_if_due(path: Path, day: np.datetime64) -> None:
    """Reads stay quick without this, but only compacting frees the room of forgotten edges."""
    if day.astype(int) % COMPACTION_DAYS == 0:
        huffstore.compact(path)


def forget(path: Path, graph: huffstore.ListsWriter, until: np.datetime64) -> None:
    with huffstore.open(path) as store:
        for first in range(0, len(store["graph"]), BATCH_NODES):
            nodes = slice(first, first + BATCH_NODES)
            offsets, targets = store["graph"].take(nodes)
            sources = first + np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
            is_old = store["seen"].take(nodes)[1] <= until
            graph.remove(sources[is_old], targets[is_old])


def main() -> None:
    parser = argparse.ArgumentParser(description="Adds a day's edges to a graph.")
    parser.add_argument("store", type=Path)
    parser.add_argument("day", type=lambda text: np.datetime64(text, "D"))
    parser.add_argument("edges", type=Path)
    parser.add_argument("--keep-days", type=int, default=30)
    arguments = parser.parse_args()

    edges = np.loadtxt(arguments.edges, np.int64, usecols=(0, 1), ndmin=2)
    add_day(arguments.store, arguments.day, edges, arguments.keep_days)
    compact_if_due(arguments.store, arguments.day)
    with huffstore.open(arguments.store) as store:
        print(len(store["graph"]), "nodes,", store["graph"].value_count, "edges")


if __name__ == "__main__":
    main()
