"""`run`, `sync` and `verify`, on one machine and on a cluster."""

import json
import os
import signal
import threading
import time
from pathlib import Path

import dask.array
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import decim
import decim.xarray


def files(folder):
    found = (path for path in Path(folder).rglob("*") if path.is_file() and not path.name.startswith(".decim"))
    return {path.relative_to(folder): path.read_bytes() for path in found}


@pytest.fixture
def network(command):
    Path("in").mkdir()
    for number in range(12):
        command(f"sim --length 12d --name XX.S{number}..LHZ -o in/S{number}")


@pytest.fixture
def client(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path, "memory_limit": "700MB"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_the_command_is_installed(command):
    command("demo")
    assert Path("demo/XX.DEMO.svg").stat().st_size > 10_000
    assert decim.__version__ in command("--version")
    command("run --no-such-flag", status=2)


def test_run_takes_the_commands_flags_and_gives_its_report(command, network):
    expected = json.loads(
        command("run in -o theirs --json --select *.S1*.*.* --rate 0.2,0.05 --end 2024-03-05 --fill-gaps 5")
    )
    options = {"select": ["*.S1*.*.*"], "rate": [0.2, "1/20"], "end": np.datetime64("2024-03-05"), "fill_gaps": 5}
    assert len(decim.run("in", output="ours", dry_run=True, **options)["inputs"]) == 3 and not Path("ours").exists()
    assert decim.run(Path("in"), output="ours", **options) == expected
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_faults_are_warnings_and_failures_are_errors(network):
    with pytest.warns(decim.DecimWarning, match="cannot read missing"):
        assert decim.run(["in/S1", "missing"], sds="out")["totals"]["faults"] == 1
    with pytest.raises(FileNotFoundError, match="Check the path"):
        decim.sync("missing", state="state")
    with pytest.raises(ValueError, match="no input channel fits"):
        decim.run("in", output="out.mseed", rate=5)
    with pytest.raises(ValueError, match="fill_gaps"):
        decim.run("in", output="out.mseed", fill_gaps="soon")
    with pytest.raises(TypeError, match="either output"):
        decim.run("in")


def test_verify_passes_anmo(stations):
    (pair,) = decim.verify(stations.glob("IU.ANMO.00.[LV]HZ.mseed"))["pairs"]
    assert (pair["equal"], pair["finding"]) == (1401, None)


def test_a_cluster_resamples_more_than_a_worker_can_hold(client):
    count, channels = 500_000, 600
    times = np.datetime64("2024-03-01", "ns") + np.arange(count) * 1_000_000
    wave = dask.array.sin(2 * np.pi * 7 * dask.array.arange(count, chunks=10_000) / 1000).astype("f4")
    data = wave[:, None] * dask.array.ones((1, channels), dtype="f4")
    assert data.nbytes > 1.5 * 700e6
    out = xr.DataArray(data, {"time": times}, ("time", "distance")).decim.resample(time=100)
    truth = np.sin(2 * np.pi * 7 * ((out.time - times[0]) / np.timedelta64(1, "s")))
    assert len(out) > 49_800 and abs(out - truth).max().compute() < 1e-6


@pytest.mark.parametrize("kills", [False, True])
def test_a_cluster_gives_the_bytes_of_one_process(network, client, kills, capsys):
    alone = decim.sync("in", sds="alone", state="first")
    workers = list(client.run(os.getpid).values())

    def kill():
        while not any(Path("shared").glob("*/*/*/*/XX*")):
            time.sleep(0.002)
        os.kill(workers[0], signal.SIGKILL)

    killer = threading.Thread(target=kill if kills else None, daemon=True)
    killer.start()
    with pytest.warns(decim.DecimWarning, match="matches no channel") as heard:
        report = decim.sync("in", sds="shared", state="second", exclude="YY.*.*.*", client=client, progress=True)
    killer.join()
    assert files("shared") == files("alone") and len(heard) == 1 and "100%" in capsys.readouterr().out
    assert (workers[0] in client.run(os.getpid).values()) != kills
    if not kills:
        assert report["totals"] == alone["totals"] | {"warnings": 1} and report["channels"] == alone["channels"]
    assert decim.sync("in", sds="shared", state="second", client=client)["sync"]["unchanged_channels"] == 12
