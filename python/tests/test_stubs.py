"""The annotations, against the modules as they are at run time."""

import importlib.resources
import os
import subprocess
import sys

PACKAGE = importlib.resources.files("huffstore")


def test_the_stubs_match_the_native_module(tmp_path):
    # Beside the rest of the package, mypy would first read all that it imports.
    stubs = tmp_path / "stubs/huffstore"
    stubs.mkdir(parents=True)
    (stubs / "__init__.pyi").touch()
    (stubs / "_native.pyi").write_text((PACKAGE / "_native.pyi").read_text())
    outcome = subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "huffstore._native"],
        capture_output=True,
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(stubs.parent)},
        text=True,
    )
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr


def test_the_package_says_that_it_is_typed():
    assert (PACKAGE / "py.typed").is_file()
