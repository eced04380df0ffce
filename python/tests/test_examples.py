"""The programs in `python/examples`, against plain Python."""

import collections
import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest

import huffstore
from loader import Documents, Samples
from neighbours import sample_edges, sample_hops
from support import ROOT, assert_same, split, stored_lists

# Each token is its own position in the corpus, so a sample tells where it came from.
BOUNDS = np.concatenate([[0], np.random.default_rng(0).integers(0, 30, 200).cumsum()])
DOCUMENTS = split(BOUNDS, np.arange(BOUNDS[-1], dtype="uint16"))
GRAPH = [np.unique(np.random.default_rng(node).integers(0, 90, node % 9)) for node in range(90)]


@pytest.fixture
def corpus(path):
    with huffstore.create(path) as writer:
        writer.lists("documents", "uint16").extend(DOCUMENTS)
        writer.lists("graph", "uint32").extend(GRAPH)
    return str(path)


def output_of(example, *arguments):
    program = ROOT / "python/examples" / example
    return subprocess.check_output([sys.executable, program, *arguments], text=True)


def test_documents_offer_what_megatron_calls(corpus):
    documents = pickle.loads(pickle.dumps(Documents(corpus)))
    assert documents.path_prefix == corpus
    assert_same(documents.sequence_lengths, np.diff(BOUNDS).astype("int32"))
    assert_same(documents.get(np.int32(0), offset=np.int32(2), length=3), DOCUMENTS[0][2:5])
    assert_same(documents.get(0, offset=2), DOCUMENTS[0][2:])


def test_an_epoch_is_the_shuffled_documents_cut_into_samples(corpus):
    samples = [sample.tolist() for sample in Samples(Documents(corpus), 16, seed=1)]
    assert [len(sample) for sample in samples] == [17] * ((BOUNDS[-1] - 1) // 16)
    # Each sample ends with the token that the next one starts with.
    by_first = {sample[0]: sample for sample in samples}
    (first,) = by_first.keys() - {sample[-1] for sample in samples}
    stream = [first]
    while stream[-1] in by_first:
        stream += by_first.pop(stream[-1])[1:]
    assert not by_first
    assert stream[::16][:-1] != [sample[0] for sample in samples]

    order = list(dict.fromkeys(BOUNDS.searchsorted(stream, "right") - 1))
    assert order != sorted(order)
    assert stream == [token for id in order for token in DOCUMENTS[id]][: len(stream)]


def test_the_seed_decides_the_epoch(corpus):
    first, again, other = (Samples(Documents(corpus), 16, seed)[0].tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_the_loader_learns_a_corpus_of_one_token(path):
    with huffstore.create(path) as writer:
        writer.lists("documents", "uint8").extend([[1] * 5] * 5)
    found = output_of("loader.py", path, "--length", "4", "--batch", "3", "--vocabulary", "2")
    # The first batch costs one bit a label, and the second log2(14 / 13).
    assert found == "6 samples, 24 labels, 0.55 bits a label\n"


def test_each_hop_takes_real_edges_up_to_its_fanout(corpus):
    graph, fanouts = huffstore.open(corpus)["graph"], [3, 2, 99]
    frontier, reached = {8, 9, 17}, set()
    hops = sample_hops(graph, [17, 8, 9, 8], fanouts, np.random.default_rng(0))
    for fanout, (sources, targets) in zip(fanouts, hops, strict=True):
        edges = set(zip(sources.tolist(), targets.tolist(), strict=True))
        assert len(edges) == len(sources) > 0
        assert all(target in GRAPH[source] for source, target in edges)
        degrees = {node: min(fanout, len(GRAPH[node])) for node in frontier}
        assert collections.Counter(sources.tolist()) == collections.Counter(degrees)
        reached |= frontier
        frontier = set(targets.tolist()) - reached


def test_every_choice_of_neighbours_is_as_likely(path):
    graph = stored_lists(path, [[1, 2, 3, 4]])
    _, targets = sample_edges(graph, np.zeros(6000, "int64"), 2, np.random.default_rng(0))
    counts = collections.Counter(map(tuple, np.sort(targets.reshape(-1, 2)).tolist()))
    assert all(880 < counts[pair] < 1120 for pair in itertools.combinations([1, 2, 3, 4], 2))


def test_the_sampler_prints_its_edges(corpus):
    lines = output_of("neighbours.py", corpus, "8", "--fanouts", "99").splitlines()
    assert sorted(lines) == sorted(f"1 8 {target}" for target in GRAPH[8])


def test_the_daily_graph_forgets_edges_that_do_not_come_again(path, tmp_path):
    days = {"2024-03-01": "0 1\n0 2\n", "2024-03-02": "0 1\n3 0\n", "2024-03-03": "1 4\n"}
    for day, edges in days.items():
        (tmp_path / day).write_text(edges)
        said = output_of("daily_edges.py", path, day, tmp_path / day, "--keep-days", "2")
    assert said == "5 nodes, 3 edges\n"
    assert [own.tolist() for own in huffstore.open(path)["graph"]] == [[1], [4], [], [0], []]
