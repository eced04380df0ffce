"""Opening a store, and the errors of that."""

import numpy as np
import pytest

import huffstore
from support import stored_sequence


def test_it_is_a_mapping_of_entries(place):
    with huffstore.create(place) as writer:
        writer.sequence("times", "int64")
        writer.lists("docs", "uint8")
    store = huffstore.open(place)
    kinds = {name: type(entry) for name, entry in store.items()}
    assert kinds == {"times": huffstore.Sequence, "docs": huffstore.Lists}
    assert (len(store), "docs" in store, "other" in store, 3 in store) == (2, True, False, False)
    with pytest.raises(KeyError, match="other"):
        store["other"]


@pytest.mark.parametrize("content", [b"", b"not a store" * 500], ids=["empty", "text"])
def test_another_file_is_refused_by_name(path, content):
    path.write_bytes(content)
    with pytest.raises(huffstore.Error, match=r"store\.hst"):
        huffstore.open(path)


def test_bad_arguments_are_refused(path):
    stored_sequence(path, np.arange(3))
    with pytest.raises(ValueError, match="commit"):
        huffstore.open(path, commit_id="last")
    with pytest.raises(ValueError, match="negative"):
        huffstore.open(path, cache=-1)
    with pytest.raises(ValueError, match="regular file"):
        huffstore.open(path.parent)
    with pytest.raises(ValueError, match="SCHEME://BUCKET/KEY"):
        huffstore.open("s3://bucket")


def test_an_object_cannot_be_appended_to(bucket):
    stored_sequence(bucket.url("store"), np.arange(3))
    with pytest.raises(ValueError, match="merge"):
        huffstore.append(bucket.url("store"))


def test_an_error_escapes_the_control_characters_of_a_name(tmp_path):
    path = tmp_path / "é\x1b[2J\n\u202e"
    for kind in (FileNotFoundError, huffstore.Error):
        with pytest.raises(kind) as caught:
            huffstore.open(path)
        assert r"é\x1b[2J\n\u202e" in str(caught.value)
        path.write_text("not a store")
