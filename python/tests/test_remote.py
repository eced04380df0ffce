"""Ctrl-C during an upload, against a server that takes parts and never answers them."""

import http.server
import signal
import threading

import numpy as np
import pytest

import huffstore

URL = "s3://bucket/store.hst"


class StallingHandler(http.server.BaseHTTPRequestHandler):
    def answer(self, status, body=b""):
        self.server.methods.append(self.command)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_HEAD(self):
        self.answer(404)

    def do_POST(self):
        self.answer(200, b"<Result><UploadId>1</UploadId></Result>")

    def do_DELETE(self):
        self.answer(204)

    def do_PUT(self):
        if f"partNumber={self.server.last_part}&" in self.path:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        # This returns when the client gives up.
        self.rfile.read()


@pytest.fixture
def server():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), StallingHandler) as server:
        server.methods = []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def upload(server, last_part, value_count):
    """The writer, and a call that gets Ctrl-C once the server has so many parts."""
    server.last_part = last_part
    options = {"endpoint": f"http://127.0.0.1:{server.server_port}", "timeout": "20s"}
    writer = huffstore.create(URL, preset="fast", storage_options=options)
    values = np.random.default_rng(1).integers(2**64, size=value_count, dtype=np.uint64)

    def write():
        writer.sequence("data", np.uint64).extend(values)
        writer.commit()

    return writer, write


@pytest.mark.parametrize(
    ("last_part", "value_count"), [(2, 1_100_000), (4, 8_000_000)], ids=["commit", "extend"]
)
def test_ctrl_c_removes_the_parts_and_publishes_nothing(server, last_part, value_count):
    writer, write = upload(server, last_part, value_count)
    with pytest.raises(KeyboardInterrupt) as caught:
        write()
    # There is a context if the call went on until it failed.
    assert caught.value.__context__ is None
    with pytest.raises(huffstore.Error):
        writer.commit()
    writer.abort()
    assert server.methods == ["HEAD", "POST", "DELETE"]


def test_a_signal_handler_that_aborts_the_writer_does_not_hang(server):
    writer, write = upload(server, 2, 1_100_000)
    before = signal.signal(signal.SIGINT, lambda *_: writer.abort())
    try:
        with pytest.raises(ValueError, match="its own calls"):
            write()
    finally:
        signal.signal(signal.SIGINT, before)
    writer.abort()
    assert server.methods == ["HEAD", "POST", "DELETE"]
