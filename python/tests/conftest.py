"""The installed command, and the shared data, which `cargo xtask python-test` points to."""

import os
import subprocess
import sys
from pathlib import Path

import hypothesis
import pytest

hypothesis.settings.register_profile(
    "decim", deadline=None, database=None, max_examples=int(os.getenv("DECIM_EXAMPLES", "100"))
)
hypothesis.settings.load_profile("decim")


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the installed `decim` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        done = subprocess.run(
            [Path(sys.executable).with_name("decim"), *line.split()], capture_output=True, text=True, check=False
        )
        assert done.returncode == status, done.stderr
        return done.stdout

    return run


@pytest.fixture
def stations():
    return Path(os.environ["DECIM_DATA"]) / "station"
