"""A sync whose stations are spread over a Dask cluster.

Each task is one shard. A shard that dies with its worker leaves whole files, and Dask runs it again.
"""

import json
import os
import re
import sys
from typing import Any

from distributed import Client, wait
from distributed import progress as show_progress

from . import _native

_SHARDS_PER_THREAD = 4


def sync_on(client: Client, folders: tuple[str, str], setup: "_native.Setup", progress: bool | None) -> dict[str, Any]:
    """The reports of all shards, as one."""
    if any(key == "shard" for key, _ in setup["options"]):
        raise ValueError("a client shares the stations out itself; leave shard out")
    count = _SHARDS_PER_THREAD * max(2, sum(client.nthreads().values()))
    archive, destination = map(os.path.abspath, folders)
    shared = _for_workers(setup)
    futures = [
        client.submit(_sync_shard, archive, destination, json.dumps(shared), f"{index}/{count}", pure=False)
        for index in range(count)
    ]
    try:
        if progress or (progress is None and (sys.stdout.isatty() or "ipykernel" in sys.modules)):
            show_progress(futures)
        wait(futures)
    finally:
        client.cancel([future for future in futures if not future.done()])
    errors = [future.exception() for future in futures if future.status != "finished"]
    reports = [json.loads(future.result()) for future in futures if future.status == "finished"]
    if not any(report["sync"]["changes"] or report["sync"]["unchanged_channels"] for report in reports):
        if errors:
            raise errors[0]
        if not any("--start" in warning["cause"] for report in reports for warning in report["warnings"]):
            raise ValueError(f"no input channel in {archive} fits. `decim info` lists the channels and their rates.")
    return _whole(reports, errors)


def _for_workers(setup: "_native.Setup") -> dict[str, Any]:
    """A worker has a working folder of its own, and one thread for each task."""

    def absolute(name: str) -> str:
        return os.path.abspath(name) if os.path.isfile(name) else name

    def option(key: str, text: str) -> str:
        if key == "chain" and not os.path.isfile(text):
            return re.sub(r"[^,+]+", lambda name: absolute(name[0]), text)
        return absolute(text) if key in ("chain", "filters") else text

    paths = {"config": setup["config"], "state": setup["state"]}
    return {
        **setup,
        **{key: path and os.path.abspath(path) for key, path in paths.items()},
        "options": [(key, option(key, text)) for key, text in setup["options"]],
        "jobs": setup["jobs"] or 1,
    }


def _sync_shard(archive: str, destination: str, shared: str, shard: str) -> str:
    setup = json.loads(shared)
    setup["options"] = [*map(tuple, setup["options"]), ("shard", shard)]
    return _native.sync(archive, destination, setup)


def _whole(reports: list[dict[str, Any]], errors: list[BaseException]) -> dict[str, Any]:
    whole: dict[str, Any] = _merged(reports)
    # What is not about a station, every shard has found.
    found = [json.dumps(warning) for warning in whole["warnings"]]
    distinct = [json.loads(text) for text in dict.fromkeys(found)]
    whole["warnings"] = [
        it for it in distinct if it["kind"] != "no_match" or found.count(json.dumps(it)) == len(reports)
    ]
    for error in errors:
        cause = f"a share of the stations failed: {str(error).rstrip('.')}"
        remedy = "Remove the cause, and sync again."
        whole["warnings"].append(
            {"kind": "run_failed", "channel": None, "file": None, "cause": cause, "remedy": remedy}
        )
    repeated = sum(it["kind"] == "unreadable" for it in map(json.loads, found)) - sum(
        it["kind"] == "unreadable" for it in distinct
    )
    whole["totals"]["faults"] += len(errors) - repeated
    whole["totals"]["warnings"] = len(whole["warnings"])
    for listed in (whole["channels"], whole["unfit"], whole["superseded"], whole["sync"]["changes"]):
        listed.sort(key=lambda entry: entry["channel"])
    whole["failed"].sort()
    return whole


def _merged(parts: list[Any]) -> Any:
    """Counts are added, and lists are joined."""
    if isinstance(parts[0], dict):
        return {key: _merged([part[key] for part in parts]) for key in parts[0]}
    if isinstance(parts[0], list):
        return [entry for part in parts for entry in part]
    return any(parts) if isinstance(parts[0], bool) else sum(parts)
