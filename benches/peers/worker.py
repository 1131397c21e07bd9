"""The peers that are libraries, timed on request.

Each line of standard input names a task and its files. The answer is one line: the seconds that
the task took, and a number that proves its result. Imports and set-up are not timed.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pymseed
import soxr
from numpy.typing import NDArray
from scipy.signal import upfirdn

Floats = NDArray[np.float64]
Task = Callable[[], float]
IPP_FLOAT64 = 19
REPEATS = {"ipp": 20, "upfirdn": 3, "pymseed": 3, "soxr": 2}


def read_filter(path: str) -> tuple[Floats, int]:
    """A file of doubles: the factor, and then the taps."""
    numbers = np.fromfile(path)
    return numbers[1:], int(numbers[0])


@cache
def ipp_library() -> ctypes.CDLL:
    # IPP looks for its parts by names that its wheel lacks. The working folder is on the search path.
    for path in (Path(sys.prefix) / "lib").glob("libipp*.so.12"):
        Path(path.name).symlink_to(path)
        Path(f"{path.name}.1").symlink_to(path)
    library = ctypes.CDLL("libipps.so.12")
    library.ippsMalloc_8u.restype = ctypes.c_void_p
    return library


def ipp_stage(source: Floats, taps: Floats, factor: int) -> tuple[Callable[[], object], Floats]:
    """A call of ippsFIRMR_64f, and the array that it fills."""
    library, sizes = ipp_library(), (ctypes.c_int(), ctypes.c_int())
    library.ippsFIRMRGetSize(len(taps), 1, factor, IPP_FLOAT64, *map(ctypes.byref, sizes))
    spec, scratch = (ctypes.c_void_p(library.ippsMalloc_8u(size)) for size in sizes)
    library.ippsFIRMRInit_64f(taps.ctypes, len(taps), 1, 0, factor, 0, spec)
    out = np.zeros(len(source) // factor)
    arguments = (source.ctypes, out.ctypes, len(out), spec, None, None, scratch)
    return lambda: library.ippsFIRMR_64f(*arguments), out


def ipp(counts: str, *filters: str) -> Task:
    samples, calls = np.fromfile(counts), []
    for path in filters:
        call, samples = ipp_stage(samples, *read_filter(path))
        calls.append(call)

    def task() -> float:
        for call in calls:
            call()
        return float(samples[-1])

    return task


def scipy_upfirdn(counts: str, *filters: str) -> Task:
    source, stages = np.fromfile(counts), [read_filter(path) for path in filters]

    def task() -> float:
        samples = source
        for taps, factor in stages:
            samples = upfirdn(taps, samples, down=factor)[: len(samples) // factor]
        return float(samples[-1])

    return task


def pymseed_decode(path: str) -> Task:
    """The trace list is pymseed's fastest way to samples."""
    records = Path(path).read_bytes()

    def task() -> float:
        traces = pymseed.MS3TraceList.from_buffer(records, unpack_data=True)
        return float(sum(segment.numsamples for trace in traces for segment in trace))

    return task


def soxr_resample(source: str, target: str) -> Task:
    """The proof is the worst error on a tone just below 0.4 of the output rate."""
    rates = float(source), float(target)

    def tone(count: int, rate: float) -> Floats:
        return np.sin(2 * np.pi * 0.3999 * rates[1] * np.arange(count) / rate + 0.3)

    day = tone(8_640_000, rates[0])
    out = soxr.resample(day, *rates, quality="VHQ")
    error = float(np.abs(out - tone(len(out), rates[1]))[1000:-1000].max())

    def task() -> float:
        soxr.resample(day, *rates, quality="VHQ")
        return error

    return task


TASKS: dict[str, Callable[..., Task]] = {
    "ipp": ipp,
    "upfirdn": scipy_upfirdn,
    "pymseed": pymseed_decode,
    "soxr": soxr_resample,
}


@cache
def prepared(name: str, *files: str) -> Task:
    return TASKS[name](*files)


def main() -> None:
    for line in sys.stdin:
        name, *files = line.split()
        task, best, proof = prepared(name, *files), float("inf"), 0.0
        for _ in range(REPEATS[name]):
            began = time.perf_counter()
            proof = task()
            best = min(best, time.perf_counter() - began)
        print(best, proof, flush=True)


if __name__ == "__main__":
    main()
