"""An S3 server on loopback: `moto`, which serves ranges and conditions but checks no signature."""

import http.client
import re
import socket
import subprocess
import sys
import time

SECRET = "hunter2secret"


class Server:
    def __enter__(self):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.endpoint = f"http://127.0.0.1:{self.port}"
        self._process = subprocess.Popen(
            [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(self.port)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + 90
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port)).close()
                return self
            except ConnectionRefusedError:
                time.sleep(0.1)
        self.__exit__()
        raise RuntimeError("the S3 server did not start")

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def request(self, method, target):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, target)
            reply = connection.getresponse()
            assert reply.status == 200, (method, target, reply.status)
            return reply.read().decode()
        finally:
            connection.close()


class Bucket:
    """It looks at the server by requests of its own, so it can check what huffstore did."""

    def __init__(self, server, name):
        self.server = server
        self.name = name
        server.request("PUT", f"/{name}")

    def url(self, key):
        return f"s3://{self.name}/{key}"

    def keys(self):
        return re.findall("<Key>(.*?)</Key>", self.server.request("GET", f"/{self.name}"))

    def has_open_upload(self):
        return "<UploadId>" in self.server.request("GET", f"/{self.name}?uploads")
