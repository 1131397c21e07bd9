"""The binary and the shared data, which `cargo xtask conformance` points to."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def decim(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, where `data` is the shared data."""
    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(os.environ["DECIM_DATA"])

    def run(line):
        done = subprocess.run([os.environ["DECIM"], *line.split()], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    return run
