"""The Python examples of the README and the manual, each page as one program."""

import re
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page, tmp_path, bucket):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    assert any("assert" in block for block in blocks)
    program = tmp_path / "examples.py"
    program.write_text("\n".join(blocks).replace("s3://bucket/", bucket.url("")))
    outcome = subprocess.run(
        [sys.executable, program], capture_output=True, cwd=tmp_path, text=True
    )
    assert outcome.returncode == 0, outcome.stderr
