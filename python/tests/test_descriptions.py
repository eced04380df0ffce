"""Entries that belong to other entries: what commits, merges and recoveries make of that."""

import pickle
import shutil

import numpy as np
import pytest

import huffstore
from support import ROOT, as_python, assert_same, stored_lists, stored_sequence

KEYWORDS = ("per_value_of", "per_list_of", "key_of", "refers_to")


def described(entry):
    return {word: getattr(entry, word) for word in KEYWORDS if getattr(entry, word) is not None}


def graph(place, ids=(10, 20)):
    with huffstore.create(place) as writer:
        writer.lists("edges", "uint32", sorted=True, refers_to="edges").extend([[1], [0, 1]])
        writer.lists("weights", "float32", per_value_of="edges").extend([[0.5], [1.5, 2]])
        writer.sequence("labels", "bool", per_list_of="edges").extend([True, False])
        writer.sequence("ids", "uint64", key_of="edges").extend(ids)
    return place


def test_an_entry_says_what_it_belongs_to(place):
    store = huffstore.open(graph(place))
    assert {name: described(pickle.loads(pickle.dumps(it))) for name, it in store.items()} == {
        "edges": {"refers_to": "edges"},
        "weights": {"per_value_of": "edges"},
        "labels": {"per_list_of": "edges"},
        "ids": {"key_of": "edges"},
    }


def test_a_refused_commit_changes_nothing_and_can_be_mended(path):
    before = huffstore.open(graph(path)).commit_id
    with huffstore.append(path) as writer:
        writer.lists("edges", "uint32").append([2])
        for name, mend in {
            "ids": lambda: writer.sequence("ids", "uint64").append(30),
            "labels": lambda: writer.sequence("labels", "bool").append(True),
            "weights": lambda: writer.lists("weights", "float32").append([4]),
        }.items():
            with pytest.raises(ValueError, match=f'"{name}" is out of line with "edges".*list 2'):
                writer.commit()
            assert huffstore.open(path).commit_id == before
            mend()
    assert as_python(huffstore.open(path)["weights"]) == [[0.5], [1.5, 2], [4]]


@pytest.mark.parametrize(
    ("edges", "weights", "id", "words"),
    [([3], [1], 30, "refers to 3"), ([2], [1, 2], 30, "length 2"), ([2], [1], 10, "same key")],
)
def test_a_refused_close_lets_go_of_the_store(path, edges, weights, id, words):
    writer = huffstore.append(graph(path))
    writer.lists("edges", "uint32").append(edges)
    writer.lists("weights", "float32").append(weights)
    writer.sequence("ids", "uint64").append(id)
    writer.sequence("labels", "bool").append(True)
    with pytest.raises(ValueError, match=words), writer:
        pass
    huffstore.append(path).abort()
    assert len(huffstore.open(path)["edges"]) == 2


def test_a_main_entry_goes_only_with_its_companions_or_their_descriptions(path):
    with huffstore.append(graph(path)) as writer:
        for name in ("edges", "labels", "ids"):
            writer.remove(name)
        with pytest.raises(ValueError, match="no such entry"):
            writer.commit()
        writer.describe("weights", per_value_of=None)
    assert described(huffstore.open(path)["weights"]) == {}


def test_descriptions_are_added_replaced_and_cleared(path):
    def changed(change):
        with huffstore.append(path) as writer:
            change(writer)
        return described(huffstore.open(path)["data"])

    stored_sequence(path, np.array([1, 0]))
    changed(lambda writer: writer.lists("main", "uint8").extend([[], [1]]))
    both = {"key_of": "main", "refers_to": "main"}
    assert changed(lambda it: it.sequence("data", "int64", key_of="main")) == {"key_of": "main"}
    assert changed(lambda it: it.sequence("data", "int64", refers_to="main")) == both
    assert changed(lambda it: it.describe("data", per_list_of=None)) == both
    with pytest.raises(ValueError, match="`describe` replaces"):
        changed(lambda it: it.sequence("data", "int64", per_list_of="main"))
    found = changed(lambda it: it.describe("data", per_list_of="main", refers_to=None))
    assert found == {"per_list_of": "main"}
    assert changed(lambda it: it.describe("data", "timedelta64[s]")) == found
    assert_same(huffstore.open(path)["data"][:], np.array([1, 0], "timedelta64[s]"))


@pytest.mark.parametrize("fixture", ["lists.hst", "format2/lists.hst"])
def test_an_old_store_is_described_in_a_later_commit(path, fixture):
    shutil.copyfile(ROOT / "tests/format/fixtures" / fixture, path)
    name, entry = next(iter(huffstore.open(path).items()))
    assert described(entry) == {}
    with huffstore.append(path) as writer:
        main = writer.lists("main", "uint8")
        writer.lists(name, entry.dtype, per_list_of="main")
        with pytest.raises(ValueError, match="out of line"):
            writer.commit()
        main.extend([[]] * len(entry))
    assert described(huffstore.open(path)[name]) == {"per_list_of": "main"}
    huffstore.verify(path)


def test_what_can_describe_nothing_is_refused(path):
    with huffstore.create(path) as writer:
        for dtype, keywords, words in [
            ("int8", {"key_of": "a", "per_list_of": "a"}, "cannot be both"),
            ("float32", {"key_of": "a"}, "floats cannot"),
            ("bool", {"refers_to": "a"}, "only integers"),
            ("int8", {"per_value_of": "data"}, "its own"),
        ]:
            with pytest.raises(ValueError, match=words):
                writer.sequence("data", dtype, **keywords)
        with pytest.raises(KeyError):
            writer.describe("data", refers_to=None)
        writer.sequence("kept", "int64")
        with pytest.raises(TypeError):
            writer.describe("kept", "float64")
    assert list(huffstore.open(path)) == ["kept"]


@pytest.mark.parametrize("kind", ["sequence", "lists"])
def test_the_writer_of_a_removed_entry_keeps_to_its_own_type(path, kind):
    time = np.datetime64(7, "s")
    value = time if kind == "sequence" else [time]
    with huffstore.create(path) as writer:
        stale = getattr(writer, kind)("data", "datetime64[s]")
        for other in ("int64", "datetime64[ms]"):
            writer.remove("data")
            getattr(writer, kind)("data", other)
            with pytest.raises(TypeError, match=r"not datetime64\[s\]"):
                stale.append(value)
        writer.remove("data")
        stale.append(value)
    assert_same(np.ravel(huffstore.open(path)["data"][0]), np.array([time]))


def test_sorted_lists_are_joined_only_on_request(tmp_path, path):
    stored_lists(path, [[1], [0, 1]])
    with pytest.raises(ValueError, match='lists="join"'):
        huffstore.merge([path, path], tmp_path / "both")
    with pytest.raises(ValueError, match="not 'all'"):
        huffstore.merge([path, path], tmp_path / "both", lists="all")
    huffstore.merge([path, path], tmp_path / "both", lists="join")
    assert as_python(huffstore.open(tmp_path / "both")["data"]) == [[1], [0, 1]] * 2


def test_stores_merge_with_the_same_entries_or_none_in_common(tmp_path):
    for names in ("t", "tn", "n"):
        with huffstore.create(tmp_path / names) as writer:
            for name in names:
                writer.sequence(name, "int8").append(1)
    with pytest.raises(ValueError, match='only some of the inputs have the entry "n"'):
        huffstore.merge([tmp_path / "t", tmp_path / "tn"], tmp_path / "both")
    huffstore.merge([tmp_path / "t", tmp_path / "n"], tmp_path / "both")


def test_a_recovery_names_the_companions_that_are_cut_short(tmp_path, path):
    values = np.random.default_rng(0).integers(0, 1 << 62, 400_000)
    with huffstore.create(path, preset="fast", threads=1) as writer:
        writer.sequence("main", "int64")
        writer.sequence("other", "int64", per_value_of="main")
        writer.commit()
        for name in ("main", "other"):
            writer.sequence(name, "int64").extend(np.tile(values, 3))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    recovery = huffstore.recover(path, tmp_path / "saved")
    (mismatch,) = recovery.mismatches
    assert '"other" is out of line with "main"' in mismatch
    assert not recovery.is_complete
    assert huffstore.open(tmp_path / "saved")["other"].per_value_of is None
