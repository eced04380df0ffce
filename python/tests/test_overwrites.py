"""Other programs copy over, shorten and rename a store that is open."""

import errno
import os
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import huffstore
from support import stored_sequence

PROGRAM = """
import faulthandler, mmap, os, sys
import huffstore, pyarrow

path = sys.argv[1]
{before}
data = huffstore.open(path)["data"]
data[:], data[5]
{after}
os.truncate(path, 0)
try:
    {read}
except OSError as error:
    print("cut short" in str(error), flush=True)
with open(path, "r+b") as file:
    file.truncate(1)
    other = mmap.mmap(file.fileno(), 1)
    file.truncate(0)
    other[0]
"""
ENABLE, DISABLE = "faulthandler.enable()", "faulthandler.disable()"


def test_threads_get_right_values_or_errors_from_a_file_that_keeps_changing(path):
    versions = []
    for seed, length in enumerate([20_000, 20_000, 3_000, 50_000]):
        values = np.random.default_rng(seed).geometric(0.01, length)
        stored_sequence(path, values, block_len=1000)
        versions.append((values, path.read_bytes()))
        path.unlink()

    def read(data, values, is_changed, choose):
        reads_left, errors = 3, 0
        while reads_left:
            reads_left -= is_changed.is_set()
            at = choose.randrange(len(values))
            index = choose.choice([at, slice(at, at + 2000), [at, 0, at // 2]])
            try:
                assert np.array_equal(data[index], values[index])
            except OSError as error:
                assert error.errno == errno.ESTALE  # noqa: PT017
                errors += 1
        return errors

    choose, errors = random.Random(1), 0
    with ThreadPoolExecutor(3) as pool:
        for _ in range(2000):
            (values, old), (_, new) = choose.sample(versions, 2)
            path.write_bytes(old)
            data, is_changed = huffstore.open(path)["data"], threading.Event()
            data[:]
            seeds = [random.Random(choose.random()) for _ in range(3)]
            readers = [pool.submit(read, data, values, is_changed, seed) for seed in seeds]
            change = choose.choice(["copy", "cut", "overwrite"])
            with path.open("wb" if change == "copy" else "r+b") as file:
                file.truncate(choose.randrange(len(old))) if change == "cut" else file.write(new)
            is_changed.set()
            errors += sum(reader.result() for reader in readers)
    assert errors > 0


@pytest.mark.parametrize(
    ("before", "after", "read"),
    [
        ("", "", "data[5]"),
        (ENABLE, "", "data[5]"),
        ("", ENABLE, "data[5]"),
        ("", ENABLE, "pyarrow.chunked_array(data)"),
        (ENABLE, DISABLE, "data[5]"),
        (ENABLE, f"{DISABLE}; data[5]; {ENABLE}", "data[5]"),
    ],
)
def test_a_cut_is_an_error_and_faulthandler_still_gets_other_faults(path, before, after, read):
    stored_sequence(path, np.arange(100_000) ** 2 % 1001)
    program = PROGRAM.format(before=before, after=after, read=read)
    environment = {**os.environ, "PYTHONFAULTHANDLER": ""}
    done = subprocess.run(
        [sys.executable, "-c", program, path],
        capture_output=True,
        text=True,
        timeout=60,
        env=environment,
        cwd=path.parent,
    )
    assert (done.stdout.split(), done.returncode) == (["True"], -signal.SIGBUS)
    is_enabled = (after or before).endswith(ENABLE)
    assert done.stderr.count("Fatal Python error") == is_enabled


def test_a_commit_fails_once_another_file_has_the_name(path, tmp_path):
    stored_sequence(path, np.arange(3))
    stored_sequence(tmp_path / "other.hst", np.arange(5))
    writer = huffstore.append(path)
    writer.sequence("data", "int64").append(7)
    (tmp_path / "other.hst").replace(path)
    with pytest.raises(OSError, match="replaced"):
        writer.close()
    assert list(huffstore.open(path)["data"]) == [0, 1, 2, 3, 4]
