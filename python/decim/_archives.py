"""`run`, `sync` and `verify` on miniSEED files and archives."""

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._values import FILTER_OPTIONS, as_count, as_options
from ._warnings import warn_of, warn_once_if_slow

if TYPE_CHECKING:
    from distributed import Client

#: What the command prints with --json.
Report = dict[str, Any]
PathLike = str | os.PathLike[str]

_RULE = FILTER_OPTIONS | {
    "select",
    "exclude",
    "start",
    "end",
    "shard",
    "location",
    "keep_names",
    "fill_gaps",
    "missing",
    "overwrite",
    "mix",
    "append_only",
    "format",
    "encoding",
    "record_length",
}


def run(
    inputs: PathLike | Iterable[PathLike],
    *,
    output: PathLike | None = None,
    sds: PathLike | None = None,
    state: PathLike | None = None,
    config: PathLike | None = None,
    jobs: int | None = None,
    dry_run: bool = False,
    **options: Any,
) -> Report:
    """Derives streams from files and folders, into the file `output` or the archive `sds`.

    It is `decim run`, and takes its flags as keywords: `rate=[20, 1]`, `select="IU.*.00.BH?"`,
    `fill_gaps=5`. A fault stays with its channel, and is a `DecimWarning`; `report["totals"]["faults"]`
    counts those. With `dry_run`, the report is the plan.
    """
    destination = sds if output is None else output
    if destination is None or None not in (output, sds):
        raise TypeError("give either output=FILE or sds=FOLDER")
    setup = _setup(options, _RULE, config, state, jobs, dry_run)
    return _reported(json.loads(_native.run(_paths(inputs), os.fsdecode(destination), output is None, setup)))


def sync(
    archive: PathLike,
    *,
    state: PathLike,
    sds: PathLike | None = None,
    config: PathLike | None = None,
    jobs: int | None = None,
    dry_run: bool = False,
    client: "Client | None" = None,
    progress: bool | None = None,
    **options: Any,
) -> Report:
    """Brings the derived channels of `archive` up to date, in place or in the archive `sds`.

    It is `decim sync`, and takes its flags as keywords, as `run` does.

    With a `dask.distributed` `client`, the stations are spread over its workers, which must all see
    these folders under the same paths. `progress` then shows a bar: by default, in a terminal or a
    notebook.
    """
    setup = _setup(options, _RULE, config, state, jobs, dry_run)
    folders = os.fsdecode(archive), os.fsdecode(archive if sds is None else sds)
    if client is None:
        return _reported(json.loads(_native.sync(*folders, setup)))
    from ._cluster import sync_on

    return _reported(sync_on(client, folders, setup, progress))


def verify(
    inputs: PathLike | Iterable[PathLike], *, config: PathLike | None = None, jobs: int | None = None, **options: Any
) -> Report:
    """Checks derived streams against their sources, which `inputs` hold too.

    It is `decim verify`. With the keywords of a recipe, such as `rate=1`, or a `config`, it checks the
    streams that `run` would write. Without, it checks VHZ and UHZ against Quanterra's filters.
    Each of `report["pairs"]` has a `finding`, which is None if the streams agree.
    """
    setup = _setup(options, _RULE - {"overwrite", "mix", "append_only"}, config, None, jobs, False)
    return _reported(json.loads(_native.verify(_paths(inputs), setup)))


def _paths(inputs: PathLike | Iterable[PathLike]) -> list[str]:
    return [os.fsdecode(path) for path in ([inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs)]


def _setup(
    options: dict[str, Any],
    known: frozenset[str],
    config: PathLike | None,
    state: PathLike | None,
    jobs: int | None,
    dry_run: bool,
) -> "_native.Setup":
    warn_once_if_slow()
    return {
        "options": list(as_options(options, known)),
        "config": None if config is None else os.fsdecode(config),
        "state": None if state is None else os.fsdecode(state),
        "jobs": None if jobs is None else as_count(jobs, "jobs"),
        "dry_run": bool(dry_run),
    }


def _reported(report: Report) -> Report:
    warn_of(report["warnings"])
    return report
