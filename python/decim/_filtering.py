"""Arrays of any shape and type on their way through the native engine."""

import math
import operator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._result import Floats, Result, count_on, grid_label, grid_point
from ._values import SECOND, TIMES, Options
from ._warnings import warn_once_if_slow

_KEPT_DESIGNS = 64
_designs: dict[tuple[Fraction, Options], "Design"] = {}

#: A stream's first label, and its samples with time last.
Part = tuple[int | None, Floats]


@dataclass(frozen=True)
class Design:
    """The filters for input at one rate."""

    input_rate: Fraction
    options: Options
    native: _native.Design
    #: The rate of each stream.
    rates: tuple[Fraction, ...]
    #: How many inputs before and after its time any output may need.
    reach: tuple[int, int]

    def __reduce__(self) -> tuple[Any, ...]:
        return design_for, (self.input_rate, self.options)


def design_for(input_rate: Fraction, options: Options) -> Design:
    """Designing takes longer than a short array does, so designs are kept."""
    if known := _designs.get((input_rate, options)):
        return known
    warn_once_if_slow()
    native = _native.Design(str(input_rate), list(options))
    rates, before, after = zip(*native.streams, strict=True)
    first, last = (
        max(0, math.ceil(max(side) * input_rate / SECOND * Fraction(1001, 1000))) + 2 for side in (before, after)
    )
    design = Design(input_rate, options, native, tuple(map(Fraction, rates)), (first, last))
    if not native.has_files:
        if len(_designs) >= _KEPT_DESIGNS:
            _designs.clear()
        _designs[input_rate, options] = design
    return design


def as_samples(data: ArrayLike, axis: int) -> tuple[NDArray[Any], int]:
    """A view with time first, and the axis counted from 0."""
    if hasattr(data, "stats") or hasattr(data, "traces"):
        raise TypeError("this takes arrays; for a Stream or a Trace, use decim.obspy")
    samples = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    if samples.dtype.kind not in "iufb":
        raise TypeError(f"the samples must be real numbers, not {samples.dtype}")
    if samples.ndim == 0:
        raise ValueError("the samples need an axis of time, and this is a single number")
    if not -samples.ndim <= operator.index(axis) < samples.ndim:
        raise ValueError(f"axis is {axis}, and the samples have only the axes 0 to {samples.ndim - 1}")
    axis %= samples.ndim
    return (np.moveaxis(samples, axis, 0) if axis else samples), axis


def float_type(samples: Any) -> type[np.floating[Any]]:
    return np.float32 if (samples.dtype.kind, samples.dtype.itemsize) == ("f", 4) else np.float64


def push(design: Design, engine: _native.Engine, samples: NDArray[Any], start: int, threads: int) -> list[Part]:
    """The outputs of `samples`, which have time first."""
    shape, precision = samples.shape[1:], float_type(samples)
    if start not in TIMES or start + len(samples) * SECOND // design.input_rate not in TIMES:
        raise ValueError("the samples reach beyond the years 1679 to 2260; check their start and their rate")
    if 0 in shape:
        raise ValueError("the samples have no channel: an axis other than that of time has length 0")
    if len(samples) == 0:
        return [(None, np.empty((*shape, 0), precision)) for _ in design.rates]
    kind, size = samples.dtype.kind, samples.dtype.itemsize
    is_aligned = samples.flags.aligned and all(stride % size == 0 for stride in samples.strides)
    if not is_aligned or kind == "b" or (kind == "f" and size not in (4, 8)):
        step = max(1, 2**20 // math.prod(shape))
        blocks = ((done, samples[done : done + step].astype(precision)) for done in range(0, len(samples), step))
        return joined(
            [push(design, engine, block, design.native.label(start, done), threads) for done, block in blocks]
        )

    mask = np.ma.getmask(samples)
    plain, is_swapped = np.asarray(samples), not samples.dtype.isnative
    if is_swapped:
        plain = plain.view(plain.dtype.newbyteorder())
    masked = np.asarray(mask) if np.ndim(mask) else None
    if not shape:
        plain, masked = plain[:, None], None if masked is None else masked[:, None]
    parts = engine.push(plain, masked, (is_swapped, precision is np.float32), start, threads)
    return [(first, values.reshape(*shape, values.shape[-1])) for first, values in parts]


def joined(pushes: list[list[Part]]) -> list[Part]:
    """Each stream of pushes that follow one another, in one piece."""
    return [
        (next((first for first, _ in parts if first is not None), None), np.concatenate([it for _, it in parts], -1))
        for parts in zip(*pushes, strict=True)
    ]


def filtered(design: Design, samples: NDArray[Any], start: int, pad: tuple[bool, bool], threads: int) -> list[Part]:
    """All outputs of `samples`. At an end that is padded, the sample there is taken to go on."""
    engine = _native.Engine(design.native)
    if not any(pad) or len(samples) == 0:
        return push(design, engine, samples, start, threads)
    before, after = (count * is_padded for count, is_padded in zip(design.reach, pad, strict=True))
    blocks = [(-before, _held(samples[:1], before)), (0, samples), (len(samples), _held(samples[-1:], after))]
    parts = joined([push(design, engine, block, design.native.label(start, at), threads) for at, block in blocks])
    last = design.native.label(start, len(samples) - 1)
    return [cropped(part, rate, start, last + 1) for part, rate in zip(parts, design.rates, strict=True)]


def _held(instant: NDArray[Any], count: int) -> NDArray[Any]:
    values = np.ma.filled(instant.astype(float_type(instant)), np.nan)
    return np.broadcast_to(values, (count, *instant.shape[1:]))


def cropped(part: Part, rate: Fraction, start: int, end: int) -> Part:
    """The samples whose labels lie from `start` to before `end`."""
    first, values = part
    if first is None:
        return part
    point = grid_point(first + 1, rate) - 1
    offset = first - grid_label(point, rate)
    low, high = (max(0, grid_point(edge - offset, rate) - point) for edge in (start, end))
    return count_on(first, rate, low), values[..., low:high]


def as_result(part: Part, rate: Fraction, axis: int, start: int) -> Result:
    """A result without samples begins at the first point of the grid from `start` on."""
    first, values = part
    first = grid_label(grid_point(start, rate), rate) if first is None else first
    return Result(np.moveaxis(values, -1, axis) if values.ndim > 1 else values, np.datetime64(first, "ns"), rate, axis)
