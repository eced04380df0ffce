"""Verifying, merging, compacting and recovering."""

import pickle

import numpy as np
import pytest

import huffstore
from huffstore._places import delete_folder, list_folder
from support import as_python, assert_same, flip_middle_byte, noise, stored_lists, stored_sequence


def test_damage_is_found_and_the_rest_is_recovered(path, tmp_path):
    values = noise(5000)
    stored_sequence(path, values, block_len=1000)
    huffstore.verify(path)
    flip_middle_byte(path)
    for store in (path, huffstore.open(path)):
        with pytest.raises(huffstore.DamagedError, match=r'(?s)store\.hst.*"data", block 2'):
            huffstore.verify(store)
    with pytest.raises(huffstore.DamagedError):
        huffstore.open(path)["data"][2500]

    recovery = huffstore.recover(path, tmp_path / "saved.hst")
    assert recovery.losses == {"data": [range(2000, 3000)]}
    assert (len(recovery.damage), recovery.is_complete) == (1, False)

    huffstore.merge([tmp_path / "saved.hst"], path, overwrite=True)
    saved = huffstore.open(path)
    assert saved.losses == recovery.losses
    assert not saved.may_lack_commits
    assert not saved.has_lost_metadata
    with pytest.raises(huffstore.LostError, match=r"(?s)store\.hst.*2000\.\.3000"):
        huffstore.verify(path)
    for index in (2000, slice(None), [5, 2999]):
        with pytest.raises(huffstore.LostError, match="placeholders=True"):
            saved["data"][index]
    assert_same(saved["data"][3000:], values[3000:])
    values[2000:3000] = 0
    filled = huffstore.open(path, placeholders=True)["data"]
    assert_same(pickle.loads(pickle.dumps(filled))[:], values)


def test_merge_joins_shards_in_order(place, path):
    shards = [f"{place}.{number}" for number in range(5)]
    for number, shard in enumerate(shards):
        stored_lists(shard, [[number], [number, 9]])
    stored_lists(path.with_name("local.hst"), [[7]])
    huffstore.merge([*shards, huffstore.open(path.with_name("local.hst"))], place, lists="join")
    expected = [values for number in range(5) for values in ([number], [number, 9])]
    assert as_python(huffstore.open(place)["data"]) == [*expected, [7]]
    with pytest.raises(FileExistsError, match=r"store\.hst"):
        huffstore.merge(shards, place, lists="join")


def test_a_failed_merge_leaves_nothing(tmp_path):
    first, second, output = (tmp_path / name for name in ("a", "b", "joined"))
    for shard in (first, second):
        with huffstore.create(shard) as writer:
            writer.metadata["name"] = shard.name
    with pytest.raises(ValueError, match='"name"'):
        huffstore.merge([first, second], output)
    with pytest.raises(FileNotFoundError, match="missing"):
        huffstore.merge([first, tmp_path / "missing"], output)
    with pytest.raises(TypeError, match="list of stores"):
        huffstore.merge(str(first), output)
    assert list_folder(tmp_path) == ["a", "b"]
    huffstore.merge([first, second], output, metadata={"name": "both"})
    assert huffstore.open(output).metadata == {"name": "both"}


def test_compact_frees_the_space_of_a_removed_entry(path):
    stored_sequence(path, noise(5000))
    with huffstore.append(path) as writer:
        writer.remove("data")
        writer.sequence("kept", "int8").extend([1, 2])
    huffstore.compact(path, preset="small")
    assert path.stat().st_size < 5000
    assert {name: list(entry) for name, entry in huffstore.open(path).items()} == {"kept": [1, 2]}


def test_a_folder_of_shards_is_listed_and_deleted(place, path):
    folder = f"{place}.shards"
    assert list_folder(folder) == []
    if place is path:
        path.with_suffix(".hst.shards").mkdir()
    for shard in (f"{folder}/b", f"{folder}/a", f"{folder}-not"):
        stored_sequence(shard, np.arange(3))
    assert list_folder(folder) == ["a", "b"]
    delete_folder(folder)
    delete_folder(folder)
    assert list_folder(folder) == []
    assert len(huffstore.open(f"{folder}-not")) == 1
