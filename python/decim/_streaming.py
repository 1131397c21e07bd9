"""Resampling and decimating data that comes block by block."""

import threading
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import decimation, resampling
from ._filtering import Design, as_result, as_samples, design_for, push
from ._result import Result
from ._values import RateLike, TimeLike, as_count, as_nanoseconds

_PICKLE_FORMAT = 1


class _Streaming:
    def __init__(self, design: Design, axis: int, threads: int, state: str | None = None) -> None:
        self._design, self._axis, self._threads = design, axis, as_count(threads, "threads")
        self._engine, self._lock = _native.Engine(design.native, state), threading.Lock()
        #: The label of the next sample, and the shape of an instant.
        self._next: int | None = None
        self._shape: tuple[int, ...] | None = None

    def push(self, block: ArrayLike, *, start: TimeLike | None = None) -> list[Result]:
        """Takes the next samples, and returns a result for each stream that has new outputs.

        Without `start`, the block follows on from the one before, and the first begins in 1970. A
        start within half a period of that corrects the clock. A later one is a gap, after which the
        filters start up again. Of an earlier block, the samples that are already covered are dropped.
        """
        samples, axis = as_samples(block, self._axis)
        with self._lock:
            if self._shape not in (None, samples.shape[1:]):
                raise ValueError(
                    f"apart from time, a block must have the shape {self._shape} of the first, not {samples.shape[1:]}"
                )
            first = self._next if start is None and self._next is not None else as_nanoseconds(start)
            parts = push(self._design, self._engine, samples, first, self._threads)
            end, is_late = self._design.native.label(first, len(samples)), False
            if self._next is not None and self._shape is not None:
                is_late = 2 * (self._next - end) * self._design.input_rate >= 10**9
            self._next = self._next if is_late else end
            self._shape = samples.shape[1:] if len(samples) else self._shape
        streams = zip(parts, self._design.rates, strict=True)
        return [as_result(part, rate, axis, first) for part, rate in streams if part[0] is not None]

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {
                "format": _PICKLE_FORMAT,
                "input_rate": str(self._design.input_rate),
                "options": self._design.options,
                "axis": self._axis,
                "threads": self._threads,
                "filters": self._engine.state(),
                "next": self._next,
                "shape": self._shape,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") != _PICKLE_FORMAT:
            raise ValueError("this pickle comes from a later version of decim; upgrade to load it")
        design = design_for(Fraction(state["input_rate"]), state["options"])
        _Streaming.__init__(self, design, state["axis"], state["threads"], state["filters"])
        self._next, self._shape = state["next"], state["shape"]


class Resampler(_Streaming):
    """`resample` for a stream of blocks. Any cutting gives the same bits, and it can be pickled."""

    def __init__(self, input_rate: RateLike, rate: RateLike, *, axis: int = -1, threads: int = 1) -> None:
        super().__init__(resampling(input_rate, rate), axis, threads)


class Decimator(_Streaming):
    """`decimate` for a stream of blocks. Any cutting gives the same bits, and it can be pickled.

    The results of its streams are told apart by their `rate`.
    """

    def __init__(self, input_rate: RateLike, *, axis: int = -1, threads: int = 1, **options: Any) -> None:
        super().__init__(decimation(input_rate, options), axis, threads)
