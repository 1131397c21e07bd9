"""decim against its peers, all called from Python on one thread. `cargo xtask peers` runs this."""

import os
import statistics
import time
from collections.abc import Callable

import numpy as np
import obspy
import scipy.signal
import soxr

import decim
import decim.obspy

START = "2024-03-01T00:00:00.0037"
Work = Callable[[], object]


def seconds(work: Work) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def row(work: str, peer: str, samples: int, turns: int, ours: Work, theirs: Work) -> None:
    """The two sides take turns, and each figure is the median."""
    times = [(seconds(ours), seconds(theirs)) for _ in range(turns)]
    own, other = (samples / 1e6 / statistics.median(side) for side in zip(*times, strict=True))
    print(
        f"| {work} | {own:.0f} | {peer} | {other:.0f} | {statistics.median(b / a for a, b in times):.2f} |", flush=True
    )


def a_day(source: float, target: float) -> None:
    day = np.sin(2 * np.pi * 0.3 * target * np.arange(8_640_000) / source)
    out = decim.resample(day, source, target, start=START)
    since = (out.times() - np.datetime64(START)) / np.timedelta64(1, "s")
    assert np.abs(out.data - np.sin(2 * np.pi * 0.3 * target * since)).max() < 1e-6
    row(
        f"A day of f64, {source} → {target} Hz",
        "soxr VHQ",
        len(day),
        15,
        lambda: decim.resample(day, source, target, start=START),
        lambda: soxr.resample(day, source, target, "VHQ"),
    )


def a_fibre(axis: int) -> None:
    wave = np.sin(2 * np.pi * 7 * np.arange(60_000) / 1000).astype(np.float32)
    block = np.ascontiguousarray(np.moveaxis(np.outer(wave, np.ones(2000, np.float32)), 0, axis))
    out = decim.resample(block, 1000, 100, axis=axis)
    assert np.abs(np.moveaxis(out.data, axis, -1) - np.sin(2 * np.pi * 7e-9 * out.times().astype(float))).max() < 1e-6
    peers: dict[str, Work] = {
        "soxr HQ": lambda: soxr.resample(block.T if axis else block, 1000, 100, "HQ"),
        "SciPy `decimate`": lambda: scipy.signal.decimate(block, 10, axis=axis),
    }
    for peer, theirs in peers.items():
        work = f"60,000 × 2,000 float32, 1000 → 100 Hz, time {'last' if axis else 'first'}"
        row(work, peer, block.size, 3, lambda: decim.resample(block, 1000, 100, axis=axis), theirs)


def a_stream(count: int, peer: str, turns: int, theirs: Callable[[obspy.Stream], object]) -> None:
    counts = np.random.default_rng(1).integers(-9000, 9000, count, np.int32)
    stream = obspy.Stream(obspy.Trace(counts, {"sampling_rate": 100, "starttime": obspy.UTCDateTime(START)}))
    assert np.array_equal(decim.obspy.resample(stream, 20)[0].data, decim.resample(counts, 100, 20, start=START).data)
    # ObsPy works in place. Its copies are made before the clock starts.
    copies = [stream.copy() for _ in range(turns)]
    work = f"A `Stream` of {count:,} samples, 100 → 20 Hz"
    row(work, peer, count, turns, lambda: decim.obspy.resample(stream, 20), lambda: theirs(copies.pop()))


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("\n| From Python | decim | Against | Its speed | Ratio |\n|---|--:|---|--:|--:|")
    for source, target in [(100, 1), (100, 20), (100, 40), (99.99975, 20)]:
        a_day(source, target)
    for axis in (0, 1):
        a_fibre(axis)
    a_stream(8_640_000, "ObsPy `resample`", 5, lambda stream: stream.resample(20))
    a_stream(6000, "ObsPy `decimate`", 201, lambda stream: stream.decimate(5))


if __name__ == "__main__":
    main()
