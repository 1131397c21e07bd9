"""Gives xarray's `DataArray` the accessor `decim`: `array.decim.resample(time=100)`.

On a Dask array it is lazy. Each chunk of the output reads just the input that it needs, so any
chunking gives the same bits.
"""

import itertools
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._arrays import resampling, warn_of_too_few
from ._filtering import Design, as_samples, cropped, filtered, float_type
from ._result import Floats, grid_label, grid_point, labels
from ._values import SECOND, Edges, RateLike, as_count, as_rate, wants_padding

__all__ = ["DecimAccessor"]


@xr.register_dataarray_accessor("decim")  # type: ignore[no-untyped-call]
class DecimAccessor:
    """What `array.decim` can do."""

    def __init__(self, array: xr.DataArray) -> None:
        self._array = array

    def resample(
        self, *, input_rate: RateLike | None = None, edges: Edges = "trim", threads: int = 1, **rate: RateLike
    ) -> xr.DataArray:
        """Resamples along one dimension, to a rate in hertz: `resample(time=100)`.

        The dimension's coordinate holds datetimes, timedeltas or seconds, and must be evenly spaced.
        The input's rate is the simplest one that fits it, unless `input_rate` says. Other coordinates
        along that dimension are dropped. The other arguments are as for `decim.resample`.
        """
        array, pad, threads = self._array, wants_padding(edges), as_count(threads, "threads")
        if len(rate) != 1 or not rate.keys() <= set(array.dims) & set(array.coords):
            raise ValueError(
                f"name one dimension that has a coordinate, as in resample(time=100); there are {array.dims}"
            )
        ((name, target),) = rate.items()
        coordinate, axis = array[name].values, array.get_axis_num(name)
        times, tolerance = _as_nanoseconds(name, coordinate)
        design = resampling(_even_rate(name, times, tolerance, input_rate), target)
        points = _output_points(design, int(times[0]), len(times), pad)
        if not points and not pad:
            warn_of_too_few(design, design.rates[0], len(times))

        chunks = array.chunks[axis] if array.chunks else (len(times),)
        starts = [
            grid_point(int(times[min(at, len(times) - 1)]), design.rates[0]) for at in itertools.accumulate(chunks[:-1])
        ]
        cuts = sorted({points.start, points.stop, *(point for point in starts if point in points)})
        own = [range(*pair) for pair in itertools.pairwise(cuts)] or [points]
        parts = [_chunk(design, array.data, axis, int(times[0]), each, pad, threads) for each in own]

        new_times = labels(grid_label(points.start, design.rates[0]), design.rates[0], len(points))
        kind = coordinate.dtype.kind
        values = new_times.view(f"{kind}8[ns]") if kind in "Mm" else new_times / SECOND
        coords = {key: value for key, value in array.coords.items() if name not in value.dims}
        coords[name] = xr.DataArray(values, dims=name, attrs=array[name].attrs)
        data = parts[0] if len(parts) == 1 else np.concatenate(parts, axis)
        return xr.DataArray(data, coords, array.dims, array.name, dict(array.attrs))


def _as_nanoseconds(name: str, coordinate: NDArray[Any]) -> tuple[NDArray[np.int64], float]:
    """The times, and how far their own rounding may have moved one against another."""
    kind = coordinate.dtype.kind
    if kind not in "Mmiuf":
        raise TypeError(f"{name} must hold datetimes, timedeltas or seconds, not {coordinate.dtype}")
    if len(coordinate) == 0 or not np.isfinite(coordinate).all():
        raise ValueError(f"{name} is empty, or has a missing value")
    if kind in "Mm":
        times = coordinate.astype(f"{kind}8[ns]").view(np.int64)
        # Times are often rounded to microseconds, by a format or as floats, before they get here.
        return times, 1000
    if np.abs(coordinate).max() > 9e9:
        raise ValueError(f"{name} is taken to hold seconds, and its values are too large for that")
    whole, fraction = np.divmod(coordinate.astype(np.float64), 1)
    times = whole.astype(np.int64) * SECOND + np.rint(fraction * SECOND).astype(np.int64)
    return times, 1000 + (2 * float(np.spacing(np.abs(coordinate).max())) * SECOND if kind == "f" else 0)


def _even_rate(name: str, times: NDArray[np.int64], tolerance: float, stated: RateLike | None) -> Fraction:
    length, steps = int(times[-1]) - int(times[0]), np.diff(times)
    if stated is not None:
        rate = as_rate(stated, "input_rate")
    elif length > 0:
        mean = Fraction(len(steps) * SECOND, length)
        candidates = [Fraction(f"{float(mean):.{digits}e}") for digits in range(3)]
        candidates += [mean.limit_denominator(10**power) for power in range(10)]
        rate = next((it for it in candidates if it and abs(len(steps) * SECOND / it - length) <= tolerance), mean)
    else:
        raise ValueError(f"{name} must rise and have two values or more, for a rate to follow from it")
    errors = np.abs(times - labels(int(times[0]), rate, len(times)))
    if errors.max() > max(2, min(2 * tolerance, float(SECOND / rate) / 100)):
        place = int(np.abs(steps - np.median(steps)).argmax())
        raise ValueError(
            f"{name} is not evenly spaced at {float(rate):g} Hz: after index {place} it steps by {steps[place] / SECOND} s,"
            f" and elsewhere by {np.median(steps) / SECOND} s. Resample each even part, or reindex so that gaps hold NaN."
        )
    return rate


def _output_points(design: Design, start: int, length: int, pad: bool) -> range:
    """The points of the grid that get an output. The filters themselves say where they begin and end."""
    rate = design.rates[0]
    if pad:
        return range(grid_point(start, rate), grid_point(design.native.label(start, length - 1) + 1, rate))
    count = min(length, 2 * sum(design.reach))
    ((first, _),), ((later, values),) = (
        filtered(design, np.broadcast_to(0.0, count), design.native.label(start, at), (False, False), 1)
        for at in (0, length - count)
    )
    if first is None or later is None:
        return range(grid_point(start, rate), grid_point(start, rate))
    return range(grid_point(first, rate), grid_point(later, rate) + len(values))


def _chunk(design: Design, data: Any, axis: int, start: int, points: range, pad: bool, threads: int) -> Any:
    """The outputs at `points`, lazily if `data` is a Dask array."""
    span = [grid_label(point, design.rates[0]) for point in (points.start, points.stop)]
    first, last = (
        (grid_label(point, design.rates[0]) - start) * design.input_rate // SECOND
        for point in (points.start, points.stop - 1)
    )
    low, high = max(0, first - design.reach[0]), min(data.shape[axis], max(first, last) + design.reach[1] + 1)
    padding = pad and low == 0, pad and high == data.shape[axis]
    needed, label = data[(slice(None),) * axis + (slice(low, high),)], design.native.label(start, low)
    task = _Task(design, axis, label, span, padding, threads)
    if not hasattr(needed, "map_blocks"):
        return task(needed)
    needed = needed.rechunk({axis: -1})
    chunks = (*needed.chunks[:axis], (len(points),), *needed.chunks[axis + 1 :])
    return needed.map_blocks(task, chunks=chunks, meta=np.empty((0,) * data.ndim, float_type(data)))


class _Task:
    """Resamples a block that has all the input for `span`."""

    def __init__(
        self, design: Design, axis: int, start: int, span: list[int], pad: tuple[bool, bool], threads: int
    ) -> None:
        self.design, self.axis, self.start, self.span, self.pad, self.threads = design, axis, start, span, pad, threads

    def __call__(self, block: NDArray[Any]) -> Floats:
        (part,) = filtered(self.design, as_samples(block, self.axis)[0], self.start, self.pad, self.threads)
        return np.moveaxis(cropped(part, self.design.rates[0], *self.span)[1], -1, self.axis)
