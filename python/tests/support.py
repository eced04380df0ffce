"""Data for the tests, and stores that hold it."""

import itertools
import pathlib
import subprocess
import sys

import numpy as np

import huffstore

ROOT = pathlib.Path(__file__).parents[2]
DTYPES = [np.dtype(f"{sign}int{bits}") for sign in ("u", "") for bits in (8, 16, 32, 64)]


def noise(length, dtype="uint64", seed=0):
    """Values from all over the type's range, of which the first two are its ends."""
    limits = np.iinfo(dtype)
    random = np.random.default_rng(seed)
    values = random.integers(limits.min, limits.max, length, dtype, endpoint=True)
    values[:2] = [limits.min, limits.max][:length]
    return values


def ragged(count, dtype="uint32", seed=0, longest=40):
    """Lists in no order, some of them empty."""
    lengths = np.random.default_rng(seed).integers(0, longest, count)
    offsets = np.concatenate([[0], lengths.cumsum()])
    return split(offsets, noise(offsets[-1], dtype, seed))


def split(offsets, values):
    return [values[start:end] for start, end in itertools.pairwise(offsets)]


def as_python(lists):
    return [np.asarray(values).tolist() for values in lists]


def stored_sequence(place, values, **options):
    with huffstore.create(place, **options) as writer:
        writer.sequence("data", values.dtype).extend(values)
    return huffstore.open(place)["data"]


def stored_lists(place, lists, dtype="uint32", **options):
    with huffstore.create(place, **options) as writer:
        writer.lists("data", dtype).extend(lists)
    return huffstore.open(place)["data"]


def assert_same(found, expected):
    """Equal in class, type, shape and values."""
    assert type(found) is type(expected)
    np.testing.assert_array_equal(found, expected, strict=True)


def flip_middle_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def run(*arguments):
    """Runs the command without importing NumPy, which would take most of each run's time."""
    folder = str(pathlib.Path(huffstore.__file__).parent)
    script = (
        f"import sys; sys.path.append({folder!r}); import _native; "
        "sys.exit(_native.run_command(['huffstore', *sys.argv[1:]]))"
    )
    line = [sys.executable, "-S", "-c", script, *arguments]
    return subprocess.run(line, capture_output=True, text=True)


def succeed(*arguments):
    """Runs the command, and returns its messages."""
    done = run(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stderr


def packed(source, *options):
    """Packs a file into a store beside it, and opens that."""
    store = source.with_suffix(".hst")
    succeed("pack", source, *options, "-o", store, "--force")
    return huffstore.open(store)


def refusal(source, *options):
    """The message with which the command refuses to pack a file."""
    done = run("pack", source, *options, "-o", source.with_suffix(".refused"))
    assert done.returncode in (1, 2), done.stderr
    return done.stderr
