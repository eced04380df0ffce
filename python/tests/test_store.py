"""Opening a store, closing it, and the errors of those."""

import contextlib
import os
import pathlib
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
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


def is_held(path):
    """Whether this process has the file open or mapped."""
    for link in pathlib.Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            if link.readlink() == path:
                return True
    return str(path) in pathlib.Path("/proc/self/maps").read_text()


@pytest.fixture
def filled(path):
    with huffstore.create(path, preset="fast") as writer:
        writer.sequence("values", "int64").extend(range(50_000))
        writer.lists("lists", "int64").extend(range(50_001), range(50_000))
    return path


@pytest.mark.parametrize("options", [{}, {"mapped": False}, {"cache": huffstore.Cache(1 << 20)}])
def test_a_closed_store_lets_go_of_its_file_and_refuses_reads(filled, options):
    with huffstore.open(filled, **options) as store:
        values, lists, table = store["values"], store["lists"], store.select("values")
        scan = iter(lists)
        assert (values[5], next(scan)[0], pickle.loads(pickle.dumps(values))[5]) == (5, 0, 5)
        assert (is_held(filled), store.closed) == (True, False)
    assert (is_held(filled), store.closed) == (False, True)
    store.close()
    for use in (
        lambda: store["values"],
        lambda: list(store),
        lambda: store.metadata,
        lambda: values[0],
        lambda: values[:0],
        lambda: lists[0],
        lambda: list(scan),
        lambda: pa.table(table),
        lambda: pa.chunked_array(values),
        lambda: pickle.dumps(values),
        lambda: huffstore.verify(store),
        store.__enter__,
    ):
        with pytest.raises(ValueError, match="closed"):
            use()


def test_copies_of_a_store_are_closed_apart(filled):
    with huffstore.open(filled) as store:
        first, second = (pickle.loads(pickle.dumps(store)) for _ in range(2))
        if (child := os.fork()) == 0:
            store.close()
            os._exit(is_held(filled))
        assert (os.waitpid(child, 0)[1], store["values"][1]) == (0, 1)
    with second:
        with first:
            assert first["values"][2] == second["values"][2] == 2
        assert second["values"][3] == 3
    assert not is_held(filled)


def test_a_stream_that_was_handed_out_goes_on_to_its_end(filled):
    with huffstore.open(filled) as store:
        stream = pa.RecordBatchReader.from_stream(store)
    assert stream.read_all()["values"].to_pylist() == list(range(50_000))
    assert not is_held(filled)


def test_threads_that_read_a_closing_store_get_right_values_or_an_error(filled):
    def read_until_closed():
        started.wait()
        try:
            while True:
                assert values[::7].tolist() == list(range(0, 50_000, 7))
        except ValueError as error:
            return str(error)

    started = threading.Barrier(4)
    with ThreadPoolExecutor(3) as pool, huffstore.open(filled) as store:
        values = store["values"]
        readers = [pool.submit(read_until_closed) for _ in range(3)]
        started.wait()
        assert len(values[:]) == 50_000
    assert [reader.result() for reader in readers] == ["the store is closed"] * 3
    assert not is_held(filled)
