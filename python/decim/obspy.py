"""Resampling and decimating ObsPy's streams, by the rules of `decim run`.

Traces may come in any order. Those that follow one another are joined, an overlap goes to the
higher quality or else to the trace that starts first, and gaps, masks and NaN split a trace. The
input is never changed.
"""

import copy
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray
from obspy import Stream, Trace, UTCDateTime

from . import _native
from ._filtering import cropped, float_type
from ._result import count_on
from ._values import (
    FILTER_OPTIONS,
    SECOND,
    Edges,
    Options,
    RateLike,
    as_nanoseconds,
    as_options,
    as_rate,
    wants_padding,
)
from ._warnings import warn, warn_of, warn_once_if_slow

__all__ = ["decimate", "resample"]

_QUALITIES = "RDQM"
_RULE = frozenset({"location", "keep_names", "fill_gaps", "missing"})


def resample(
    stream: Stream | Trace, rate: RateLike, *, edges: Edges = "trim", keep_names: bool = True, **options: Any
) -> Stream:
    """A new stream at `rate`, with every sample exactly on a multiple of its period.

    Args:
        stream: Traces of any rates. A slower one is raised to `rate`, if it keeps its name.
        rate: In hertz.
        edges: "trim" gives only samples that come from real data alone. "pad" covers each trace's
            whole span, as if its first and last samples went on.
        keep_names: False gives each channel the band code of `rate`: HHZ at 20 Hz is BHZ.
        options: `location`, `fill_gaps`, `missing` and `remove_dc`, as for `decim run`.
    """
    given = as_options({"rate": as_rate(rate), "keep_names": keep_names, **options}, _RULE | {"rate", "remove_dc"})
    return _derive(stream, "resample", (*given, ("align", "exact")), edges, may_rise=keep_names)


def decimate(stream: Stream | Trace, *, edges: Edges = "trim", **options: Any) -> Stream:
    """A new stream with what `decim run` derives, under the band codes of its rates.

    The options are the command's: `chain` ("q330" by default, which gives VHZ and UHZ from LHZ),
    `rate` (one or several), `align`, `startup`, `fill_gaps`, `location`, `keep_names` and so on.
    """
    return _derive(stream, "decimate", as_options(options, FILTER_OPTIONS | _RULE), edges, may_rise=False)


@dataclass(frozen=True)
class _Piece:
    """Samples of a trace that are not masked."""

    trace: Trace
    start: int
    rate: Fraction
    samples: NDArray[Any]

    @property
    def end(self) -> int:
        return count_on(self.start, self.rate, len(self.samples))

    def given(self) -> tuple[list[str], int, str, int, NDArray[Any]]:
        stats = self.trace.stats
        quality = _QUALITIES.find(stats.get("mseed", {}).get("dataquality") or "D") + 1
        return (
            [stats.network, stats.station, stats.location, stats.channel],
            self.start,
            str(self.rate),
            quality,
            self.samples,
        )


def _pieces(trace: Trace, missing: float | None) -> Iterator[_Piece]:
    """With `missing`, which may be NaN, samples that are that or not finite count as masked."""
    data = trace.data
    if data.dtype.kind not in "iuf" or not trace.stats.sampling_rate > 0:
        return warn(f"{trace.id} is left out, as it is no time series of real numbers.")
    start, rate = as_nanoseconds(trace.stats.starttime, f"the start of {trace.id}"), as_rate(trace.stats.sampling_rate)
    if missing is not None:
        data = np.ma.masked_where(~np.isfinite(data) | (data == missing), data)
    kind = np.int32 if np.can_cast(data.dtype, np.int32) else float_type(data)
    changes = np.flatnonzero(np.diff(np.r_[True, data.mask, True])) if np.ma.is_masked(data) else [0, len(data)]
    for first, end in zip(changes[::2], changes[1::2], strict=True):
        if first < end:
            samples = np.require(np.ma.getdata(data)[first:end], kind, ["C", "A", "E"])
            yield _Piece(trace, count_on(start, rate, int(first)), rate, samples)


def _derive(stream: Stream | Trace, name: str, options: Options, edges: Edges, may_rise: bool) -> Stream:
    if not isinstance(stream, Stream | Trace):
        raise TypeError(f"this takes a Stream or a Trace, not {type(stream).__name__}; for an array, use decim.{name}")
    pad, traces = wants_padding(edges), [stream] if isinstance(stream, Trace) else stream
    missing = float(dict(options).get("missing", "nan")) if pad else None
    pieces = [piece for trace in traces for piece in _pieces(trace, missing)]
    warn_once_if_slow()
    derived, text = _native.derive([piece.given() for piece in pieces], list(options), may_rise)
    report = json.loads(text)
    _tell(report, pad)

    by_name: dict[str, list[_Piece]] = {}
    for printed, piece in zip(report["names"], pieces, strict=True):
        by_name.setdefault(printed, []).append(piece)
    sources: dict[str, list[_Piece]] = {}
    windows: dict[str, float] = {}
    for planned in report["inputs"]:
        own = [it for it in by_name[planned["channel"]] if abs(it.rate / planned["rate"] - 1) < 2e-4]
        for output in planned["streams"]:
            sources.setdefault(output["channel"], []).extend(own)
            windows[output["channel"]] = max(output["window"], windows.get(output["channel"], 0))
    if pad:
        padded = (
            it for output, own in sources.items() for it in _padded(output, own, windows[output], options, may_rise)
        )
        derived = list(padded)

    settings = "::".join(f"{key.replace('-', '_')}={text!r}" for key, text in (*options, ("edges", edges)))
    note = f"decim {_native.__version__}: {name}({settings})"
    return Stream([_trace(each, sources[each[0]], note) for each in derived])


def _tell(report: dict[str, Any], pad: bool) -> None:
    skipped = [it for it in report["inputs"] if it["action"] in ("unfit", "superseded")]
    reasons = [f"{it['channel']} at {it['rate']:g} Hz is left out: {it['reason']}." for it in skipped]
    if reasons and not report["channels"]:
        raise ValueError(f"no trace fits. {' '.join(reasons[:5])} Choose another rate or chain.")
    for reason in reasons:
        warn(reason)
    for warning in report["warnings"]:
        if warning["kind"] == "short_segments":
            warning["remedy"] = 'Give edges="pad" to cover their span, or bridge short gaps with --fill-gaps.'
    warn_of(it for it in report["warnings"] if not (pad and it["kind"] == "short_segments"))
    for output in (output for channel in report["channels"] for output in channel["streams"]):
        if count := output["questionable_samples"]:
            warn(
                f"{output['channel']}: the times of {count} samples are in doubt, where two copies join or a drifting"
                ' clock steps. align="exact" follows a clock without a step.'
            )


_Derived = tuple[str, str, int, str, int, NDArray[Any]]


def _padded(output: str, pieces: list[_Piece], window: float, options: Options, may_rise: bool) -> Iterator[_Derived]:
    """The stream `output` from each unbroken run of `pieces`, with its first and last samples held."""
    bridged = float(_native.seconds(dict(options).get("fill-gaps", "0")))
    runs: list[list[_Piece]] = []
    end = 0
    for piece in sorted(pieces, key=lambda piece: piece.start):
        last = runs[-1][-1] if runs else None
        is_alike = last and last.trace.id == piece.trace.id and abs(last.rate / piece.rate - 1) < 2e-4
        if not is_alike or piece.start - end > (bridged + 0.5 / piece.rate) * SECOND:
            runs.append([])
            end = piece.end
        runs[-1].append(piece)
        end = max(end, piece.end)
    for run in runs:
        first, last = run[0], max(run, key=lambda piece: piece.end)
        count = int(1.01 * window * first.rate) + 2
        before = replace(
            first, start=count_on(first.start, first.rate, -count), samples=first.samples[:1].repeat(count)
        )
        after = replace(last, start=last.end, samples=last.samples[-1:].repeat(count))
        for name, code, start, rate, quality, values in _native.derive(
            [it.given() for it in (before, *run, after)], list(options), may_rise
        )[0]:
            begin, kept = cropped((start, values), Fraction(rate), first.start, count_on(last.end, last.rate, -1) + 1)
            if name == output and begin is not None and len(kept):
                yield name, code, begin, rate, quality, kept


def _trace(derived: _Derived, sources: list[_Piece], note: str) -> Trace:
    """It has the header of the input that is nearest in time, less all that no longer holds."""
    name, code, start, rate, quality, values = derived
    source = min(sources, key=lambda piece: max(piece.start - start, start - piece.end + 1))
    stale = ("response", "mseed", "npts", "delta", "endtime")
    header = {key: copy.deepcopy(value) for key, value in source.trace.stats.items() if key not in stale}
    header.update(
        location=unquote(name.split(".")[2]),
        channel=code,
        starttime=UTCDateTime(ns=start),
        sampling_rate=float(Fraction(rate)),
    )
    header["processing"] = [*header.get("processing", []), note]
    if "mseed" in source.trace.stats and 1 <= quality <= len(_QUALITIES):
        header["mseed"] = {"dataquality": _QUALITIES[quality - 1]}
    return Trace(values.astype(float_type(source.samples), copy=False), header)
