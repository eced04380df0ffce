"""Graphs as networkx writes them, and archives as Python's own modules write them."""

import random
import tarfile
import zipfile

import networkx as nx
import pytest

from support import packed, refusal, succeed


def edges_of(store, label=int):
    lists = store["data"]
    return {(label(node), label(other)) for node in range(len(lists)) for other in lists[node]}


def random_graph(directed, named):
    graph = nx.gnm_random_graph(300, 500, seed=5, directed=directed)
    names = random.Random(5).sample(range(10**6), len(graph))
    return nx.relabel_nodes(graph, lambda node: f"né{names[node]:x}") if named else graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_adjacency_lists_keep_their_edges_and_lone_nodes(tmp_path, directed, named, delimiter):
    graph = random_graph(directed, named)
    assert nx.number_of_isolates(graph) > 0
    nx.write_adjlist(graph, tmp_path / "g.adjlist.bz2", delimiter=delimiter)
    flags = ["--relabel"] * named + ["--directed" if directed else "--undirected"]
    store = packed(tmp_path / "g.adjlist.bz2", *flags)
    nodes = sorted(graph)
    assert len(store["data"]) == len(nodes)
    assert edges_of(store, nodes.__getitem__) == set(graph.to_directed().edges)
    if named:
        assert [bytes(store["ids"][node]).decode() for node in range(len(nodes))] == nodes


@pytest.mark.parametrize("data", [False, True, ["weight"]])
def test_named_edges_come_back_to_networkx(tmp_path, data):
    graph = random_graph(directed=True, named=True)
    nx.set_edge_attributes(graph, 0.5, "weight")
    nx.set_edge_attributes(graph, "red", "colour")
    nx.write_edgelist(graph, tmp_path / "g.edgelist", data=data)
    packed(tmp_path / "g.edgelist", "--relabel")
    succeed("unpack", tmp_path / "g.hst", "-o", tmp_path / "back.edges")
    back = nx.read_weighted_edgelist(tmp_path / "back.edges", create_using=nx.DiGraph)
    weight = 0.5 if data else None
    assert set(back.edges(data="weight")) == {(*edge, weight) for edge in graph.edges}


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
@pytest.mark.parametrize("zip64", [False, True])
def test_zip_archives(tmp_path, method, zip64):
    graph = random_graph(directed=True, named=False)
    with zipfile.ZipFile(tmp_path / "g.zip", "w", method) as archive:
        archive.mkdir("g")
        archive.writestr("g/readme.html", "<p>1 2</p>")
        with archive.open("g/g.edges", "w", force_zip64=zip64) as member:
            nx.write_edgelist(graph, member, data=False)
    assert edges_of(packed(tmp_path / "g.zip")) == set(graph.edges)


def test_a_zip_method_that_is_not_read_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.txt", "1\n")
    assert "LZMA" in refusal(tmp_path / "a.zip").upper()


@pytest.mark.parametrize("compression", ["", "gz", "bz2", "xz"])
@pytest.mark.parametrize("layout", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_tar_archives(tmp_path, compression, layout):
    graph = random_graph(directed=True, named=False)
    nx.write_edgelist(graph, tmp_path / "g", data=False)
    with tarfile.open(tmp_path / "download", f"w:{compression}", format=layout) as archive:
        archive.add(tmp_path / "g", "ü" * 100 + "/g.edges")
        archive.add(tmp_path / "g", "README")
    assert edges_of(packed(tmp_path / "download")) == set(graph.edges)
