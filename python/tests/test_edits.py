import numpy as np
import pytest
import scipy.sparse

import huffstore
from support import assert_same, stored_lists


def edges_of(store):
    offsets, targets = store["edges"].take(slice(None))
    sources = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    weights = store["weights"].take(slice(None))[1]
    pairs = zip(sources.tolist(), targets.tolist(), strict=True)
    return list(zip(pairs, weights.tolist(), strict=True))


def graph_in(writer):
    writer.lists("weights", "float32", per_value_of="edges")
    return writer.lists("edges", "uint16", refers_to="edges")


def test_days_of_edits_agree_with_a_dictionary(path):
    random, model, days = np.random.default_rng(0), {}, []
    huffstore.create(path).close()
    for day in range(12):
        new, old = random.integers(0, 40 + 5 * day, (2, 2, 900 if day == 0 else 150))
        weights = random.random(new.shape[1], "float32")
        with huffstore.append(path) as writer:
            edges = graph_in(writer)
            edges.add(*new, companions={"weights": weights})
            edges.remove(*old)
        model.update(zip(map(tuple, new.T.tolist()), weights.tolist(), strict=True))
        for edge in map(tuple, old.T.tolist()):
            model.pop(edge, None)
        days.append((huffstore.open(path), sorted(model.items())))
    for store, expected in days:
        assert edges_of(store) == expected

    edges, weights = store["edges"], store["weights"]
    sources, targets = random.integers(0, len(edges), (2, 500))
    found = [edge in model for edge in zip(sources.tolist(), targets.tolist(), strict=True)]
    assert_same(edges.contains(sources, targets), np.array(found))
    degrees = np.bincount([source for source, _ in model], minlength=len(edges))
    assert_same(edges.lengths(sources), degrees[sources])

    offsets, neighbours, positions = edges.sample(sources, 15, seed=1)
    assert_same(np.diff(offsets), np.minimum(degrees[sources], 15))
    owners = np.repeat(sources, np.diff(offsets))
    drawn = zip(owners.tolist(), neighbours.tolist(), strict=True)
    assert weights.gather(owners, positions).tolist() == [model[edge] for edge in drawn]
    assert_same(edges.sample(sources, 15, seed=1)[1], neighbours)
    assert not np.array_equal(edges.sample(sources, 15, seed=2)[1], neighbours)


@pytest.mark.parametrize(
    ("ids", "values", "companions", "error", "words"),
    [
        ([0], [1], None, ValueError, '"weights" needs a value'),
        ([0], [1], {"weights": [1, 2]}, ValueError, '"weights" needs a value'),
        ([0], [1], {"weights": [1], "other": [1]}, ValueError, "no companion 'other'"),
        ([0], [1], {"weights": ["a"]}, TypeError, "companion 'weights'"),
        ([0], [70_000], {"weights": [1]}, OverflowError, "70000 does not fit"),
        ([70_000], [0], {"weights": [1]}, ValueError, "does not fit u16"),
        ([-1], [0], {"weights": [1]}, IndexError, "negative"),
        ([0, 1], [0], {"weights": [1]}, ValueError, "2 ids for 1 values"),
    ],
)
def test_a_refused_edit_changes_nothing(path, ids, values, companions, error, words):
    with huffstore.create(path) as writer:
        edges = graph_in(writer)
        edges.add([1], [0], {"weights": [0.5]})
        with pytest.raises(error, match=words):
            edges.add(ids, values, companions)
    assert edges_of(huffstore.open(path)) == [((1, 0), 0.5)]


def test_only_sorted_lists_take_edits(path):
    with huffstore.create(path) as writer:
        writer.lists("tokens", "uint8").append([2, 1])
        with pytest.raises(ValueError, match="increasing"):
            writer.lists("tokens", "uint8").remove([0], [1])
        with pytest.raises(TypeError, match="float32"):
            writer.lists("floats", "float32").add([0], [1.0])


def test_times_and_booleans_are_edited_and_picked_in_their_types(path):
    days = np.array(["2024-03-01", "2024-01-01", "2024-02-01"], "datetime64[D]")
    with huffstore.create(path) as writer:
        writer.lists("paid", "bool", per_value_of="days")
        writer.lists("days", days.dtype).add([0, 0], days[:2], {"paid": [True, False]})
        writer.commit()
        writer.lists("days", days.dtype).add([0], days[2:], {"paid": [True]})
    store = huffstore.open(path)
    assert_same(store["days"].sample([0], 9)[1], np.sort(days))
    assert_same(
        store["days"].contains([0, 0], days[:2] + np.array([0, 1])), np.array([True, False])
    )
    assert_same(store["paid"].gather([0, -1], [1, 0]), np.array([True, False]))


def test_picks_check_their_arguments(path):
    lists = stored_lists(path, [[0, 255], []], "uint8")
    assert lists.contains([0] * 4, [-1, 0, 255, 256]).tolist() == [False, True, True, False]
    assert lists.contains([], []).tolist() == lists.gather([], []).tolist() == []
    assert lists.lengths([True, False]).tolist() == [2]
    for ids, positions in [([2], [0]), ([1], [0]), ([0], [-1])]:
        with pytest.raises(IndexError):
            lists.gather(ids, positions)
    with pytest.raises(ValueError, match="negative"):
        lists.sample([0], -1)


def test_a_matrix_after_edits_gives_each_earlier_value_a_one(path):
    with huffstore.create(path) as writer:
        rows = writer.lists("rows", "uint32")
        rows.append([1])
        rows.add([0], [0])
        matrix = scipy.sparse.csr_array([[0, 2.5]])
        with pytest.raises(ValueError, match="commit first"):
            rows.extend(matrix)
        writer.commit()
        rows.extend(matrix)
    assert huffstore.open(path)["rows"].to_scipy().toarray().tolist() == [[1, 1], [0, 2.5]]
