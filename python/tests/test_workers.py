"""Pickles, and reading from threads and from forked and spawned processes."""

import gc
import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import huffstore
from huffstore._shards import Job
from s3 import SECRET
from support import as_python, assert_same, noise, ragged, stored_sequence

VALUES = noise(60_000)
LISTS = ragged(500)


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def filled_store(place):
    with huffstore.create(place, block_len=2000, threads=2) as writer:
        writer.sequence("values", "uint64").extend(VALUES)
        writer.lists("lists", "uint32").extend(LISTS)
    return huffstore.open(place)


def read_and_compare(values, lists, seed):
    positions = np.random.default_rng(seed).integers(0, len(VALUES), 20)
    assert_same(values[positions], VALUES[positions])
    assert as_python(lists) == as_python(LISTS)
    return seed


def run_in_child(method, work, *arguments):
    child = multiprocessing.get_context(method).Process(target=work, args=arguments, daemon=True)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_threads_share_entries(place):
    store = filled_store(place)
    entries = store["values"], store["lists"]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda n: read_and_compare(*entries, n), range(16))) == [*range(16)]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_of_processes_reads_pickled_entries(place, method):
    store = filled_store(place)
    tasks = [(store["values"], store["lists"], seed) for seed in range(4)]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.starmap(read_and_compare, tasks) == [*range(4)]


def test_a_child_that_is_forked_in_the_middle_of_reads_goes_on(place):
    filled_store(place)
    store = huffstore.open(place, cache=0)
    entries, stop = (store["values"], store["lists"]), threading.Event()

    def keep_reading():
        while not stop.is_set():
            read_and_compare(*entries, 0)

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(keep_reading) for _ in range(2)]
        try:
            for seed in range(4):
                run_in_child("fork", read_and_compare, *entries, seed)
        finally:
            stop.set()
        for reader in readers:
            reader.result()


def test_a_forked_child_writes_its_own_store_and_leaves_its_parents_alone(place):
    def in_child():
        with pytest.raises(huffstore.Error, match="forked"):
            values.append(1)
        with pytest.raises(huffstore.Error, match="forked"):
            writer.close()
        writer.abort()
        filled_store(f"{place}.child")

    with huffstore.create(place) as writer:
        values = writer.sequence("values", "uint64")
        values.extend(VALUES)
        run_in_child("fork", in_child)
    for written in (place, f"{place}.child"):
        assert_same(huffstore.open(written)["values"][:], VALUES)


def test_threads_take_turns_at_a_writer(path):
    with huffstore.create(path) as writer, ThreadPoolExecutor(4) as pool:
        lists = writer.lists("data", "int32")
        list(pool.map(lambda number: lists.extend([[number]] * 50), range(20)))
    _, values = huffstore.open(path)["data"].take(slice(None))
    assert sorted(values.reshape(20, 50).tolist()) == [[number] * 50 for number in range(20)]


def test_a_pickle_is_small_and_keeps_its_commit(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    pickled = pickle.dumps(stored_sequence(path.name, VALUES))
    assert len(pickled) < 300 + len(str(path))
    monkeypatch.chdir("/")
    with huffstore.append(path) as writer:
        writer.sequence("data", "uint64").append(5)
    assert_same(pickle.loads(pickled)[:], VALUES)
    assert copied(huffstore.open(path))["data"][-1] == 5


def test_a_pickle_of_a_replaced_store_fails_when_it_is_read(path):
    pickled = pickle.dumps(stored_sequence(path, VALUES))
    assert pickle.loads(pickled)[0] == VALUES[0]
    stored_sequence(path, VALUES[::-1], overwrite=True)
    sequence = pickle.loads(pickled)
    assert (len(sequence), sequence.dtype) == (len(VALUES), VALUES.dtype)
    with pytest.raises(huffstore.Error, match="does not hold that commit"):
        sequence[0]


def test_unpickling_again_does_not_open_again(place):
    pickled = pickle.dumps(filled_store(place)["values"])
    gc.collect()
    first, second = (pickle.loads(pickled)._snapshot.native for _ in range(2))
    assert first is second


def test_stores_that_shared_a_cache_share_one_when_unpickled(path):
    filled_store(path)
    cache = huffstore.Cache(1 << 20)
    pickles = [pickle.dumps(huffstore.open(path, cache=cache)) for _ in range(2)]
    del cache
    first, second = (pickle.loads(pickled) for pickled in pickles)
    assert first._snapshot.address.cache is second._snapshot.address.cache
    assert_same(first["values"][:], VALUES)


def test_a_pickle_has_the_endpoint_and_no_secret(bucket, monkeypatch):
    filled_store(bucket.url("store"))
    options = {
        "endpoint": bucket.server.endpoint,
        "allow_http": True,
        "access_key_id": f"{SECRET}-id",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "token": SECRET,
    }
    # A worker that lost the endpoint would not find the bucket here.
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"{bucket.server.endpoint}/elsewhere")
    store = huffstore.open(bucket.url("store"), storage_options=options)
    assert SECRET.encode() not in pickle.dumps((store, store["values"], store["lists"]))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "own")
    run_in_child("spawn", read_and_compare, store["values"], store["lists"], 0)


NO_KEYS = {"ACCESS_KEY_ID": "", "SECRET_ACCESS_KEY": ""}
CONTAINER = {
    "CONTAINER_CREDENTIALS_FULL_URI": "{endpoint}/credentials",
    "CONTAINER_AUTHORIZATION_TOKEN_FILE": "missing",
}


@pytest.mark.parametrize(
    ("opener", "worker", "is_refused"),
    [
        ({}, {}, True),
        ({"SESSION_TOKEN": "other"}, {"ACCESS_KEY_ID": "own"}, True),
        ({"SESSION_TOKEN": "other"}, {"ACCESS_KEY_ID": "own", "SESSION_TOKEN": ""}, False),
        ({"ACCESS_KEY_ID": "given"}, {}, False),
        (NO_KEYS, {}, True),
        ({"ACCESS_KEY_ID": "given", "SECRET_ACCESS_KEY": SECRET}, NO_KEYS, True),
        ({**NO_KEYS, "SESSION_TOKEN": "lone"}, {"SESSION_TOKEN": ""}, True),
        ({}, {**NO_KEYS, **CONTAINER}, True),
    ],
    ids=["keys", "token", "own", "same", "machine", "only there", "not valid", "container"],
)
def test_a_worker_keeps_credentials_that_the_opener_passed_over_from_the_endpoint(
    bucket, monkeypatch, opener, worker, is_refused
):
    def set_variables(variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"AWS_{name}", value.format(endpoint=bucket.server.endpoint))

    url = bucket.url("store")
    filled_store(url)
    keys = {"access_key_id": "given", "secret_access_key": SECRET}
    options = {"endpoint": bucket.server.endpoint, **keys}
    set_variables(opener)
    job = Job(bucket.url("new"), "data", VALUES.dtype, "sequence", False, "fast", None, options)
    # The opened store is dropped, so its copy opens the URL again, as in another process.
    values = copied(huffstore.open(url, storage_options=options)["values"])
    gc.collect()
    set_variables(worker)
    with job.running(overwrite=False, metadata=None):
        for work in (lambda: values[0], lambda: copied(copied(job)).pack([1])):
            if is_refused:
                with pytest.raises(PermissionError, match="none of its own"):
                    work()
            else:
                work()


def test_a_writer_cannot_be_pickled(path):
    with huffstore.create(path) as writer, pytest.raises(TypeError, match="merge"):
        pickle.dumps(writer)
