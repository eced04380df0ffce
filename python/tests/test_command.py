"""The `huffstore` command that comes with the package."""

import signal
import subprocess
import sys
import tomllib

import numpy as np

import huffstore
from support import ROOT, assert_same, noise, stored_sequence


def command():
    """What an installer's script does, whether or not the package was installed by one."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["huffstore"].split(":")
    return [sys.executable, "-c", f"import sys, {module}; sys.exit({module}.{function}())"]


def run(*arguments):
    return subprocess.run([*command(), *arguments], capture_output=True, text=True)


def test_it_writes_what_the_package_reads(place, tmp_path):
    values = noise(100, "int16")
    np.save(tmp_path / "values.npy", values)
    assert run("pack", tmp_path / "values.npy", "-o", place).returncode == 0
    assert_same(huffstore.open(place)["data"][:], values)


def test_it_reads_what_the_package_writes(place):
    stored_sequence(place, np.array([5, -6, 7]))
    assert run("get", place, "1..").stdout.split() == ["-6", "7"]


def test_its_status_tells_bad_data_from_bad_usage(path):
    missing, misused = run("info", path), run("info", "--nonsense")
    assert (missing.returncode, misused.returncode) == (1, 2)
    assert "store.hst" in missing.stderr
    assert "Usage: huffstore" in misused.stderr


def test_it_runs_as_a_module_and_has_the_package_version():
    found = subprocess.check_output([sys.executable, "-m", "huffstore", "--version"], text=True)
    assert found.split() == ["huffstore", huffstore.__version__]


def test_it_has_the_optional_format(tmp_path):
    (tmp_path / "web.graph").write_bytes(b"\x80")
    (tmp_path / "web.properties").write_text(
        "nodes=1\narcs=0\nwindowsize=7\nminintervallength=4\nzetak=3\nversion=0\ncompressionflags=\n"
    )
    assert run("pack", tmp_path / "web.graph", "-o", tmp_path / "web.hst").returncode == 0
    assert huffstore.open(tmp_path / "web.hst")["data"].lengths().tolist() == [0]


def test_ctrl_c_ends_it_and_leaves_no_draft(path):
    arguments = ["pack", "-", "--format", "raw", "--type", "u8", "-o", path]
    with subprocess.Popen(
        [*command(), *arguments],
        stdin=subprocess.PIPE,
        # A shell ignores the signal in what it starts in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not any(path.parent.iterdir()):
            process.stdin.write(bytes(1 << 16))
            process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT
    assert list(path.parent.iterdir()) == []
