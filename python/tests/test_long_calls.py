"""Other threads and Ctrl-C during a call. No test here depends on how long anything takes."""

import contextlib
import http.server
import os
import re
import signal
import sys
import threading
import time

import numpy as np
import pytest

import huffstore
from support import assert_same, noise, stored_sequence

COUNT = 1 << 16


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "store.hst"
    with huffstore.create(path, preset="fast", block_len=1024) as writer:
        writer.sequence("values", "uint64").extend(noise(COUNT))
        writer.lists("lists", "uint64").extend(np.arange(0, COUNT + 1, 16), np.sort(noise(COUNT)))
    return path


@contextlib.contextmanager
def serving(path, before_reply):
    """The URL of the file, from a thread of this process, which cannot run without the GIL."""
    content = path.read_bytes()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            before_reply()
            first, last = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"]).groups()
            start, end = int(first), min(int(last) + 1, len(content))
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(content)}")
            self.send_header("Content-Length", str(end - start))
            self.send_header("ETag", '"one"')
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(content[start:end])

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/store.hst"
        finally:
            server.shutdown()


READS = {
    "value": lambda store: store["values"][COUNT // 2],
    "slice": lambda store: store["values"][:],
    "stride": lambda store: store["values"][::7],
    "gather": lambda store: store["values"][np.arange(COUNT)],
    "windows": lambda store: store["values"].windows(np.arange(COUNT - 1), 2),
    "list": lambda store: store["lists"][2000],
    "part": lambda store: store["lists"].get(2000, 3, 4),
    "take": lambda store: store["lists"].take(np.arange(4000))[1],
    "take a range": lambda store: store["lists"].take(slice(None))[1],
    "lengths": lambda store: store["lists"].lengths(),
    "union": lambda store: store["lists"].union(np.arange(4000)),
}


@pytest.mark.parametrize("read", READS)
def test_a_read_releases_the_gil(source, read):
    requests = []
    with serving(source, lambda: requests.append(1)) as url:
        store = huffstore.open(url)
        requests.clear()
        assert_same(READS[read](store), READS[read](huffstore.open(source)))
    assert requests


def test_a_write_releases_the_gil(path):
    """The interpreter is told not to switch threads by itself, so only the call can let one in."""
    values, turns, stop = noise(COUNT), [], threading.Event()

    def take_turns():
        while not stop.wait(0.0001):
            turns.append(1)

    interval, other = sys.getswitchinterval(), threading.Thread(target=take_turns)
    sys.setswitchinterval(1000)
    other.start()
    try:
        with huffstore.create(path, preset="fast", threads=1) as writer:
            sequence = writer.sequence("data", "uint64")
            turns.clear()
            for _ in range(1000):
                sequence.extend(values)
                if turns:
                    break
            assert turns
    finally:
        stop.set()
        other.join()
        sys.setswitchinterval(interval)


@pytest.fixture
def ctrl_c():
    """A function that presses it. The tests may have been started with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def interrupted_store(source, ctrl_c):
    """An open store whose next request brings Ctrl-C, and waits until a call looks for signals."""
    presses = []

    def press_once():
        with contextlib.suppress(IndexError):
            presses.pop()()
            time.sleep(0.15)

    with serving(source, press_once) as url:
        store = huffstore.open(url)
        presses.append(ctrl_c)
        yield store


def test_ctrl_c_stops_a_read_before_its_end(source, ctrl_c):
    starts, out = np.arange(COUNT), np.full((COUNT, 1), 7, "uint64")
    with interrupted_store(source, ctrl_c) as store:
        with pytest.raises(KeyboardInterrupt):
            store["values"].windows(starts, 1, out=out)
        assert out[-1, 0] == 7
        assert_same(store["values"][:], noise(COUNT))


def test_ctrl_c_stops_a_merge_which_leaves_nothing(source, ctrl_c, path):
    with interrupted_store(source, ctrl_c) as store, pytest.raises(KeyboardInterrupt):
        huffstore.merge([store], path)
    assert list(path.parent.iterdir()) == []


def test_ctrl_c_stops_a_write_which_commits_nothing(ctrl_c, path):
    stored_sequence(path, np.array([1], "uint8"))
    # One value over and over takes no memory.
    endless = np.broadcast_to(np.uint8(0), 1 << 50)

    def press_once_it_writes():
        while writer._turns._writer.steps() == 0:
            time.sleep(0.01)
        ctrl_c()

    writer = huffstore.append(path, preset="fast", threads=1)
    sequence = writer.sequence("data", "uint8")
    threading.Thread(target=press_once_it_writes, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        sequence.extend(endless)
    with pytest.raises(huffstore.Error, match="half-way"):
        writer.close()
    assert list(huffstore.open(path)["data"]) == [1]
