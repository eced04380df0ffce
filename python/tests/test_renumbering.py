"""Uniting, dropping and reordering."""

import dask
import dask.array as da
import dask.bag as db
import numpy as np
import pytest

import huffstore
import huffstore.dask
from support import as_python


def graph(place, ids, edges, weight):
    with huffstore.create(place) as writer:
        writer.lists("edges", "uint32", refers_to="edges").extend(iter(edges))
        weights = writer.lists("weights", "float32", per_value_of="edges")
        weights.extend([weight] * len(targets) for targets in edges)
        writer.sequence("ids", "int64", key_of="edges").extend(ids)
    return place


def contents(place):
    return {name: as_python(entry) for name, entry in huffstore.open(place).items()}


def test_graphs_are_united_by_key_and_the_last_weight_wins(place):
    first = graph(f"{place}-a", [-10, 20], [[1], [0]], 1)
    second = graph(f"{place}-b", [30, 20, -10], [[1], [0, 2], []], 2)
    huffstore.merge([first, second], place)
    assert contents(place) == {
        "edges": [[1], [0, 2], [1]],
        "weights": [[1], [2, 2], [2]],
        "ids": [-10, 20, 30],
    }
    huffstore.merge([first, second], place, drop=[None, {0, 2}], overwrite=True)
    assert contents(place) == {"edges": [[1], [0]], "weights": [[1], [1]], "ids": [-10, 20]}


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"drop": [[0]]}, ValueError, "each input"),
        ({"drop": [0, 1]}, ValueError, "one dimension"),
        ({"drop": [[2], []]}, IndexError, "cannot be dropped from input 1"),
        ({"drop": [[-1], []]}, IndexError, "negative"),
        ({"drop": [[True, False], []]}, TypeError, "integers"),
        ({"memory": 1}, MemoryError, "`memory`"),
    ],
)
def test_a_merge_that_is_refused_names_the_cause(tmp_path, path, options, error, cause):
    graph(path, [1, 2], [[1], [0]], 1)
    with pytest.raises(error, match=cause):
        huffstore.merge([path, path], tmp_path / "both", **options)
    assert list(tmp_path.iterdir()) == [path]


def test_a_lost_list_is_not_united_as_an_empty_one(tmp_path, path):
    edges = [np.unique(row) for row in np.random.default_rng(0).integers(0, 9000, (9000, 20))]
    damaged = bytearray(graph(path, range(9000), edges, 1).read_bytes())
    damaged[len(damaged) // 2] ^= 1
    path.write_bytes(damaged)
    assert huffstore.recover(path, path, overwrite=True).losses
    store = huffstore.open(path, placeholders=True)
    with pytest.raises(huffstore.LostError, match="cannot be renumbered"):
        huffstore.merge([store, store], tmp_path / "both")
    with pytest.raises(huffstore.LostError, match="cannot be renumbered"):
        huffstore.reorder(store, tmp_path / "better", "edges")


GROUPS = np.random.default_rng(0).integers(0, 50, 1000)
CLIQUES = [np.flatnonzero(group == GROUPS) for group in GROUPS]


def test_a_reordered_graph_has_the_same_edges(place):
    given, shares = graph(f"{place}-a", np.arange(1000) * 2, CLIQUES, 1), []
    assert huffstore.reorder(given, place, "edges", progress=shares.append)
    store = huffstore.open(place)
    old = store["ids"][:] // 2
    assert [sorted(old[targets]) for targets in store["edges"]] == [list(CLIQUES[n]) for n in old]
    assert shares == sorted(shares)
    assert 0 <= shares[0] <= shares[-1] <= 1


def test_an_order_that_is_smaller_is_kept(tmp_path, path):
    graph(path, range(1000), [[(node + 1) % 1000] for node in range(1000)], 1)
    huffstore.reorder(path, tmp_path / "better", "edges")
    assert (tmp_path / "better").stat().st_size <= path.stat().st_size * 1.02


def test_reordering_stops_at_an_exception_or_for_lack_of_memory(tmp_path, path):
    graph(path, range(1000), CLIQUES, 1)
    with pytest.raises(ZeroDivisionError):
        huffstore.reorder(path, tmp_path / "better", "edges", progress=lambda _: 1 / 0)
    with pytest.raises(MemoryError, match="needs 1 MiB"):
        huffstore.reorder(path, tmp_path / "better", "edges", memory=1000)
    assert list(tmp_path.iterdir()) == [path]


EDGES = np.random.default_rng(0).integers(0, 40, (900, 2))


def as_graph(edges):
    """The targets of each node, and the number of the last edge to each."""
    last = {(source, target): number for number, (source, target) in enumerate(edges.tolist())}
    targets = [sorted(t for s, t in last if s == node) for node in range(edges.max() + 1)]
    return targets, [[last[node, t] for t in own] for node, own in enumerate(targets)]


@pytest.mark.parametrize("kind", ["array", "bag", "frame"])
def test_dask_builds_a_graph_from_partitions_of_edges(place, kind):
    targets, numbers = as_graph(EDGES)
    expected = {"edges": targets}
    if kind == "array":
        data = da.from_array(EDGES, ((400, 0, 1, 499), 1))
    elif kind == "bag":
        data = db.from_sequence(map(tuple, EDGES.tolist()), npartitions=20).map(tuple)
    else:
        import dask.dataframe as dd

        columns = {"from": EDGES[:, 0], "to": EDGES[:, 1], "weight": np.arange(900.0)}
        data, expected["weight"] = dd.from_dict(columns, npartitions=4), numbers
    with dask.config.set(scheduler="threads"):
        huffstore.dask.write(data, place, "edges", dtype="uint16", edges=True)
    assert contents(place) == expected
    assert huffstore.open(place)["edges"].refers_to == "edges"


def test_dask_keeps_the_zone_of_an_edges_time_and_the_last_of_many_shards(path):
    import dask.dataframe as dd
    import pandas as pd

    when = pd.to_datetime(np.arange(40), unit="s", utc=True)
    frame = pd.DataFrame({"from": 0, "to": np.arange(40) % 2, "when": when})
    frame["count"] = pd.array(range(40), "Int64")
    path.touch()
    with dask.config.set(scheduler="threads"):
        edges = dd.from_pandas(frame, npartitions=40)
        huffstore.dask.write(edges, path, "g", dtype="uint8", edges=True, overwrite=True)
    stored = huffstore.open(path)["when"]
    assert stored.is_utc
    assert huffstore.open(path)["count"][0].tolist() == [38, 39]
    assert stored[0].astype("datetime64[s]").astype(int).tolist() == [38, 39]


@pytest.mark.parametrize(
    ("edges", "error"),
    [([[0, 300]], OverflowError), ([[-1, 0]], IndexError), ([[0, 1, 2]], ValueError)],
)
def test_dask_refuses_what_are_no_edges(tmp_path, path, edges, error):
    with pytest.raises(error):
        huffstore.dask.write(da.from_array(np.array(edges)), path, "g", dtype="int8", edges=True)
    assert not list(tmp_path.iterdir())
