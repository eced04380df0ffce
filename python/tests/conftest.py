"""An environment that cannot reach any cloud, an S3 server on loopback, and Hypothesis's seed."""

import os
import socket
import uuid

import hypothesis
import pytest

from s3 import SECRET, Bucket, Server

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def no_cloud():
    """Replaces the caller's credentials and endpoints, for the tests and all that they start.

    A client with no credentials would ask the machine's metadata service. So each gets dummy ones,
    and endpoints at a port that we hold and do not listen on.
    """
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{closed.getsockname()[1]}"
        clouds = ("AWS_", "AZURE_", "GCE_", "GOOGLE_", "HUFFSTORE_", "IDENTITY_", "MSI_")
        for name in list(os.environ):
            if name.upper().startswith(clouds) or name.upper().endswith("_PROXY"):
                patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "id",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_ENDPOINT_URL": f"http://{host}",
            "AWS_METADATA_ENDPOINT": f"http://{host}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "GOOGLE_BEARER_TOKEN": SECRET,
            "GOOGLE_BASE_URL": f"http://{host}",
            "GCE_METADATA_HOST": host,
            "GCE_METADATA_IP": host,
            "AZURE_STORAGE_ACCOUNT_NAME": "account",
            "AZURE_STORAGE_SAS_KEY": f"sig={SECRET}",
            "AZURE_STORAGE_ENDPOINT": f"http://{host}",
            "AZURE_MSI_ENDPOINT": f"http://{host}",
        }.items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="session")
def s3_server(no_cloud):
    """From its first use on, `s3://` leads to it, also in the processes that are started then."""
    with Server() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", server.endpoint)
        patch.setenv("AWS_METADATA_ENDPOINT", server.endpoint)
        yield server


@pytest.fixture
def bucket(s3_server):
    """A new, empty bucket."""
    return Bucket(s3_server, uuid.uuid4().hex)


@pytest.fixture
def path(tmp_path):
    """Where a store can be created."""
    return tmp_path / "store.hst"


@pytest.fixture(params=["file", "s3"])
def place(request, path):
    """The same, first as a path and then as a URL."""
    return path if request.param == "file" else request.getfixturevalue("bucket").url("store.hst")
