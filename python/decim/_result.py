"""Samples with their times."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._values import SECOND

Floats = NDArray[np.floating[Any]]
_GRID_ORIGIN = 946_684_800 * SECOND


@dataclass(frozen=True, eq=False)
class Result:
    """Evenly spaced samples. `numpy.asarray(result)` is its `data`."""

    #: With the input's axes. It is float32 if the input was, and else float64.
    data: Floats
    #: The time of the first sample, in nanoseconds.
    start: np.datetime64
    #: In hertz.
    rate: Fraction
    #: The axis of time.
    axis: int = -1

    def times(self) -> NDArray[np.datetime64]:
        """The time of each sample."""
        return labels(int(self.start.astype(np.int64)), self.rate, self.data.shape[self.axis]).view("datetime64[ns]")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.data, dtype) if copy else np.asarray(self.data, dtype)


def grid_point(time: int, rate: Fraction) -> int:
    """The number of the first point of the grid whose label is at or after `time`."""
    top, bottom = (2 * (time - _GRID_ORIGIN) - 1) * rate.numerator, 2 * SECOND * rate.denominator
    return -(-top // bottom)


def grid_label(point: int, rate: Fraction) -> int:
    """The time of a point of the grid, to the nearest nanosecond."""
    return _GRID_ORIGIN + (2 * point * SECOND * rate.denominator + rate.numerator) // (2 * rate.numerator)


def count_on(start: int, rate: Fraction, count: int) -> int:
    """The label that comes `count` samples after `start`. It is the same in any number of steps."""
    point = grid_point(start + 1, rate) - 1
    return grid_label(point + count, rate) + start - grid_label(point, rate)


def labels(start: int, rate: Fraction, count: int) -> NDArray[np.int64]:
    """`count_on` for each of so many samples."""
    period, point = SECOND / rate, grid_point(start + 1, rate) - 1
    whole, rest = divmod(period.numerator, period.denominator)
    steps = np.arange(count, dtype=np.int64)
    # The part of a nanosecond by which each label is rounded, in whole numbers that cannot overflow.
    rests = steps if 2 * (count + 1) * period.denominator < 2**62 else steps.astype(object)
    first = (2 * point * rest + period.denominator) % (2 * period.denominator)
    return start + steps * whole + ((first + 2 * rest * rests) // (2 * period.denominator)).astype(np.int64)
