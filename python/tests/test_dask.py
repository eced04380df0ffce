"""Reading and writing with Dask: on worker processes, in a shared folder and on an S3 server."""

import os
import pathlib
import pickle
import signal
import stat
import tempfile
import threading
import time
import uuid
from functools import partial

import dask
import dask.array as da
import dask.bag as db
import numpy as np
import pytest
from distributed import Client, KilledWorker, LocalCluster

import huffstore
import huffstore.dask
from huffstore._shards import Job
from s3 import SECRET
from support import as_python, assert_same, noise, ragged, stored_lists, stored_sequence

VALUES = noise(6000, "int32") // 2
LISTS = ragged(400)


@pytest.fixture(scope="module")
def cluster(s3_server):
    with (
        # A task fails once it has killed two workers. Each takes a while to start again.
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(
            host="127.0.0.1",
            processes=True,
            dashboard_address=None,
            n_workers=2,
            threads_per_worker=1,
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture
def names(place, request):
    """A function that lists all that lies beside `place`, and the store itself."""
    if isinstance(place, str):
        return request.getfixturevalue("bucket").keys
    return lambda: sorted(os.listdir(place.parent))


@pytest.fixture
def notes(tmp_path_factory):
    """A folder by which tasks and the test tell each other what has happened."""
    return tmp_path_factory.mktemp("notes")


def wait_until(condition):
    while not condition():
        time.sleep(0.01)


def commit_of_shards(pieces, folder, place):
    """The id of the store that one process makes of the pieces. It follows from the bytes."""
    shards = [folder / f"shard-{number}" for number in range(len(pieces))]
    for shard, piece in zip(shards, pieces, strict=True):
        stored_sequence(shard, piece)
    huffstore.merge(shards, place, overwrite=True)
    return huffstore.open(place).commit_id


def test_workers_read_a_sequence_in_whole_blocks(client, place):
    stored_sequence(place, VALUES, block_len=500)
    array = huffstore.dask.read(place, "data", pieces=4)
    assert (array.chunks, array.dtype) == (((1500,) * 4,), VALUES.dtype)
    assert_same(array.compute(), VALUES)
    assert_same(array[4000:100:-7].compute(), VALUES[4000:100:-7])
    assert_same(array[[5999, 3]].compute(), VALUES[[5999, 3]])
    assert len(pickle.dumps(array)) < VALUES.nbytes / 10


def test_workers_read_lists_as_a_bag(client, place):
    stored_lists(place, LISTS, block_len=500)
    bag = huffstore.dask.read(place, "data", pieces=3)
    assert bag.npartitions == 3
    assert as_python(bag.compute()) == as_python(LISTS)


def test_a_read_keeps_its_commit(client, path):
    stored_sequence(path, VALUES)
    before, again = (huffstore.dask.read(path, "data") for _ in range(2))
    stored_sequence(path, VALUES + 1, overwrite=True)
    after = huffstore.dask.read(path, "data")
    with huffstore.append(path) as writer:
        writer.sequence("data", "int32").append(1)
    assert before.name == again.name != after.name
    assert_same(after.compute(), VALUES + 1)
    with pytest.raises(huffstore.Error, match="does not hold that commit"):
        before.compute()


def test_pieces_follow_the_chunk_size_of_dask(path):
    stored_sequence(path, VALUES, block_len=500)
    store = huffstore.open(path)
    with dask.config.set({"array.chunk-size": "8 kB"}):
        assert huffstore.dask.read(store, "data").chunks == ((2000,) * 3,)
    assert huffstore.dask.read(store, "data", pieces=10**30).npartitions == 12
    with pytest.raises(ValueError, match="at least 1"):
        huffstore.dask.read(store, "data", pieces=0)


def test_workers_write_an_array_over_the_store_that_it_comes_from(client, place, names, notes):
    stored_sequence(place, VALUES, block_len=500)
    array = huffstore.dask.read(place, "data", pieces=3)
    huffstore.dask.write(array + 1, place, "data", overwrite=True)
    store = huffstore.open(place)
    assert_same(store["data"][:], VALUES + 1)
    assert names() == ["store.hst"]
    assert store.commit_id == commit_of_shards(np.split(VALUES + 1, 3), notes, place)


def test_workers_write_a_bag(client, place, names):
    bag = db.from_sequence(LISTS, npartitions=5).map(np.unique)
    huffstore.dask.write(bag, place, "data", dtype="int64", sorted=True, metadata={"a": "b"})
    store = huffstore.open(place)
    assert as_python(store["data"]) == [sorted(set(values.tolist())) for values in LISTS]
    assert (store["data"].dtype, store["data"].is_sorted) == (np.int64, True)
    assert (store.metadata, names()) == ({"a": "b"}, ["store.hst"])


def prose(length):
    """Phrases of a fixed language, in random order."""
    random = np.random.default_rng(0)
    phrases = random.integers(0, 30_000, (2000, 3), np.uint16)
    return phrases[random.integers(0, len(phrases), length // 3)].ravel()


@pytest.mark.parametrize("as_lists", [False, True])
def test_shards_of_text_share_a_dictionary(client, path, notes, as_lists):
    tokens = prose(4 * 60_000)
    if as_lists:
        data, stored = db.from_sequence(np.split(tokens, 400), npartitions=4), stored_lists
        pieces = [np.split(piece, 100) for piece in np.split(tokens, 4)]
    else:
        data, stored, pieces = (
            da.from_array(tokens, ((0,) + (60_000,) * 4,)),
            stored_sequence,
            np.split(tokens, 4),
        )
    huffstore.dask.write(data, path, "data", dtype="uint16", sample=pieces[1] if as_lists else None)
    entry = huffstore.open(path)["data"]
    assert_same(entry.take(slice(None))[1] if as_lists else entry[:], tokens)
    huffstore.verify(path)

    shards = [notes / str(number) for number in range(4)]
    for shard, piece in zip(shards, pieces, strict=True):
        stored(shard, piece)
    huffstore.merge(shards, notes / "apart")
    # A dictionary takes over 4 bytes a phrase, and three of the four are spared.
    assert path.stat().st_size < (notes / "apart").stat().st_size - 3 * 4 * 2000


@pytest.mark.parametrize("kind", ["numbers", "text", "mixed", "filtered", "bag"])
def test_each_task_runs_once(client, place, names, notes, kind):
    def noted(values, label):
        (notes / f"{label}-{uuid.uuid4().hex}").touch()
        return values

    pieces = np.split(prose(4 * 30_000), 4)
    for number in {"numbers": range(4), "mixed": [0, 2]}.get(kind, []):
        pieces[number] = noise(30_000, "uint16", number)
    shared = dask.delayed(noted)(pieces, "shared")
    tasks = [dask.delayed(noted)(shared[number], number) for number in range(4)]
    expected = np.concatenate(pieces)
    if kind == "bag":
        data = db.from_delayed([dask.delayed(list)([task]) for task in tasks])
    else:
        data = da.concatenate([da.from_delayed(task, (30_000,), "uint16") for task in tasks])
    if kind == "filtered":
        data, expected = data[data > 99], expected[expected > 99]

    huffstore.dask.write(data, place, "data", dtype="uint16")
    runs = sorted(note.name.split("-")[0] for note in notes.iterdir())
    assert (runs, names()) == (["0", "1", "2", "3", "shared"], ["store.hst"])
    entry = huffstore.open(place)["data"]
    assert_same(entry.take(slice(None))[1] if kind == "bag" else entry[:], expected)


def test_a_masked_chunk_is_refused(path):
    with pytest.raises(ValueError, match="masked"):
        huffstore.dask.write(da.ma.masked_equal(da.arange(9, chunks=3), 7), path, "data")


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o660], ids=oct)
def test_shards_are_open_to_the_same_users_as_the_store_that_they_replace(path, monkeypatch, mode):
    stored_sequence(path, VALUES)
    path.chmod(mode)
    modes, join = [], Job.join

    def look():
        files = [file for file in path.parent.rglob("*") if file.is_file()]
        modes.extend(stat.S_IMODE(file.stat().st_mode) for file in files)

    def lists_that_look_at_drafts(numbers):
        for number in numbers:
            look()
            yield [number]

    monkeypatch.setattr(Job, "join", lambda *arguments: (look(), join(*arguments)))
    bag = db.range(4, 2).map_partitions(lists_that_look_at_drafts)
    with dask.config.set(scheduler="sync"):
        for data in (bag, da.from_array(prose(60_000), 30_000)):
            huffstore.dask.write(data, path, "data", dtype="uint16", overwrite=True)
    assert set(modes) == {mode}


@pytest.mark.skipif(os.geteuid() != 0, reason="acts as another user, which takes root")
@pytest.mark.parametrize(("mode", "status"), [(0o660, 0), (0o644, 0), (0o600, 1)])
def test_a_worker_of_another_user_packs_if_the_store_lets_it_in(request, mode, status):
    request.addfinalizer(partial(os.umask, os.umask(0o002)))
    with tempfile.TemporaryDirectory() as shared:
        os.chmod(shared, 0o775)
        path = pathlib.Path(shared, "store.hst")
        stored_sequence(path, VALUES)
        path.chmod(mode)
        job = Job(path, "data", np.dtype("uint8"), "sequence", False, "default", None, None)
        with job.running(overwrite=True, metadata=None):
            if (worker := os.fork()) == 0:
                try:
                    os.setgroups([os.getegid()])
                    os.setgid(54321)
                    os.setuid(54321)
                    job.pack([1])
                    os._exit(0)
                finally:
                    os._exit(1)
            assert os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]) == status


def test_shards_lie_beside_the_file_that_a_link_leads_to(tmp_path):
    link, closed = tmp_path / "link.hst", tmp_path / "closed"
    closed.mkdir(0o700)
    stored_sequence(closed / "store.hst", VALUES)
    link.symlink_to(closed / "store.hst")
    job = Job(link, "data", np.dtype("uint8"), "sequence", False, "default", None, None)
    with job.running(overwrite=True, metadata=None):
        job.pack([1])
        assert sorted(tmp_path.iterdir()) == [closed, link]


def test_a_partition_that_can_be_read_only_once_is_stored_whole(path):
    def once(lists):
        yield from lists

    with dask.config.set(scheduler="threads"):
        bag = db.from_sequence(LISTS, npartitions=5).map_partitions(once).persist()
        huffstore.dask.write(bag.repartition(npartitions=10), path, "data", dtype="uint32")
    assert as_python(huffstore.open(path)["data"]) == as_python(LISTS)


def test_chunks_that_share_a_random_task_fit_together(client, path):
    shuffled = dask.delayed(lambda: np.random.default_rng().permutation(800))()
    huffstore.dask.write(da.from_delayed(shuffled, (800,), int).rechunk(100), path, "data")
    assert sorted(huffstore.open(path)["data"]) == list(range(800))


def test_chunks_may_be_empty_or_of_unknown_length(path):
    array = da.arange(100, chunks=10)
    huffstore.dask.write(array[array % 30 == 0], path, "data", dtype="uint8")
    assert_same(huffstore.open(path)["data"][:], np.array([0, 30, 60, 90], "uint8"))


def test_empty_entries_go_in_and_out(tmp_path):
    with dask.config.set(scheduler="sync"):
        huffstore.dask.write(da.zeros(0, dtype="int8"), tmp_path / "a", "data")
        huffstore.dask.write(db.from_sequence([]), tmp_path / "b", "data", dtype="int8")
        assert_same(huffstore.dask.read(tmp_path / "a", "data").compute(), np.zeros(0, "int8"))
        assert huffstore.dask.read(tmp_path / "b", "data").compute() == []


def dying_bag(notes, deaths):
    """Its third partition kills its worker, so many times, while a shard is half written."""

    def lists_of(numbers):
        for id in numbers:
            if id == 250 and len(list(notes.iterdir())) < deaths:
                (notes / str(os.getpid())).touch()
                os.kill(os.getpid(), signal.SIGKILL)
            yield lists[id]

    lists = LISTS
    return db.range(400, 4).map_partitions(lists_of)


def test_a_worker_that_dies_changes_nothing(client, place, names, notes):
    huffstore.dask.write(dying_bag(notes, 0), place, "data", dtype="uint32")
    undisturbed = huffstore.open(place).commit_id
    huffstore.dask.write(dying_bag(notes, 1), place, "data", dtype="uint32", overwrite=True)
    assert len(list(notes.iterdir())) == 1
    store = huffstore.open(place)
    assert as_python(store["data"]) == as_python(LISTS)
    assert (store.commit_id, names()) == (undisturbed, ["store.hst"])


def test_a_job_that_kills_all_its_workers_leaves_nothing(client, path, notes):
    with pytest.raises(KilledWorker):
        huffstore.dask.write(dying_bag(notes, 99), path, "data", dtype="uint32")
    wait_until(lambda: not any(path.parent.iterdir()))


def test_a_task_that_runs_twice_changes_nothing(place, names, notes, monkeypatch):
    shards, pack = [], Job.pack

    def pack_twice(job, piece, **options):
        shards.extend([pack(job, piece, **options), pack(job, piece, **options)])
        return shards[-1]

    monkeypatch.setattr(Job, "pack", pack_twice)
    with dask.config.set(scheduler="sync"):
        huffstore.dask.write(da.from_array(VALUES, 2000), place, "data")
    assert (len(set(shards)), names()) == (6, ["store.hst"])
    found = huffstore.open(place).commit_id
    assert found == commit_of_shards(np.split(VALUES, 3), notes, place)


def test_a_failed_job_leaves_the_old_store_and_no_shards(client, place, names):
    stored_sequence(place, VALUES)
    with pytest.raises(OverflowError, match="299 does not fit uint8"):
        huffstore.dask.write(da.arange(300, chunks=50), place, "data", dtype="u1", overwrite=True)
    # A task that was still running deletes its own shard.
    wait_until(lambda: names() == ["store.hst"])
    assert_same(huffstore.open(place)["data"][:], VALUES)


def test_a_task_that_outlives_its_failed_job_leaves_no_shard(place, names):
    has_started, has_failed, has_ended = threading.Event(), threading.Event(), threading.Event()

    def slow_lists():
        has_started.set()
        has_failed.wait()
        yield [1]

    def straggle():
        try:
            job.pack(slow_lists())
        except OSError:
            # In a folder, its draft has been deleted under it.
            pass
        finally:
            has_ended.set()

    def fail():
        with job.running(overwrite=False, metadata=None):
            job.pack([[2]])
            threading.Thread(target=straggle).start()
            has_started.wait()
            raise ZeroDivisionError

    job = Job(place, "data", np.dtype("uint8"), "lists", False, "default", None, None)
    with pytest.raises(ZeroDivisionError):
        fail()
    assert names() == []
    has_failed.set()
    has_ended.wait()
    with pytest.raises(huffstore.Error, match="must share that folder"):
        job.pack([[3]])
    assert names() == []


@pytest.mark.parametrize("dtype", ["float32", "bool", "timedelta64[h]", "datetime64[ns, UTC]"])
def test_other_types_keep_their_bits(tmp_path, path, dtype):
    bits = np.random.default_rng(0).integers(0, 256, 8000, "uint8")
    values = bits > 99 if dtype == "bool" else bits.view(dtype.replace(", UTC", ""))
    with dask.config.set(scheduler="synchronous"):
        huffstore.dask.write(da.from_array(values, 400), path, "data", dtype=dtype)
        found = huffstore.dask.read(path, "data", pieces=2).compute()
        huffstore.dask.write(db.from_sequence([values] * 2), tmp_path / "bag", "data", dtype=dtype)
        _, last = huffstore.dask.read(tmp_path / "bag", "data").compute()
    assert found.dtype == last.dtype == values.dtype
    assert found.tobytes() == last.tobytes() == values.tobytes()
    assert huffstore.open(path)["data"].is_utc == ("UTC" in dtype)


def never_computed(_):
    raise AssertionError("the job was started")


ARRAY = da.arange(4, chunks=2).map_blocks(never_computed, meta=np.empty(0, "int64"))


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        (ARRAY / 2, {"dtype": "int8"}, TypeError, "not float64"),
        (ARRAY, {"dtype": "float16"}, TypeError, "not float16"),
        (ARRAY.reshape(2, 2), {}, ValueError, "one dimension"),
        (ARRAY, {"sorted": True}, ValueError, "only lists"),
        (ARRAY, {"preset": "best"}, ValueError, "preset"),
        (ARRAY, {"metadata": {"count": 1}}, TypeError, "str"),
        (db.range(4, 2).map(never_computed), {}, TypeError, "pass dtype"),
        (VALUES, {}, TypeError, "not ndarray"),
    ],
)
def test_a_bad_job_is_refused_before_it_starts(path, data, options, error, words):
    with pytest.raises(error, match=words):
        huffstore.dask.write(data, path, "data", **options)
    assert list(path.parent.iterdir()) == []


def test_a_store_in_the_way_is_refused_before_the_job_starts(place, names):
    stored_sequence(place, VALUES)
    with pytest.raises(FileExistsError):
        huffstore.dask.write(ARRAY, place, "data")
    assert names() == ["store.hst"]


def test_a_task_has_the_endpoint_and_no_secret(bucket):
    options = {"endpoint": bucket.server.endpoint, "secret_access_key": SECRET}
    job = Job(
        bucket.url("store"), "data", np.dtype("uint8"), "sequence", False, "fast", None, options
    )
    assert bucket.server.endpoint.encode() in pickle.dumps(job)
    assert SECRET.encode() not in pickle.dumps(job)
