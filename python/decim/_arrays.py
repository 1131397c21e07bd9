"""Resampling and decimating whole arrays."""

from typing import Any

from numpy.typing import ArrayLike

from ._filtering import Design, as_result, as_samples, design_for, filtered
from ._result import Result
from ._values import (
    FILTER_OPTIONS,
    Edges,
    RateLike,
    TimeLike,
    as_count,
    as_nanoseconds,
    as_options,
    as_rate,
    wants_padding,
)
from ._warnings import warn


def resample(
    data: ArrayLike,
    input_rate: RateLike,
    rate: RateLike,
    *,
    start: TimeLike | None = None,
    axis: int = -1,
    edges: Edges = "trim",
    threads: int = 1,
) -> Result:
    """Resamples `data` to `rate`, with every output exactly on a multiple of its period.

    The response is flat within 1e-6 up to 0.4 of the lower rate, has no delay, and lets nothing alias.
    NaN and masked samples make NaN of the outputs that need them.

    Args:
        data: Real numbers of any shape and strides.
        input_rate: Their rate in hertz. A float is taken as it is written: 0.1 is 1/10.
        rate: The rate to give, which may be lower, the same or higher.
        start: The time of the first sample, by default 1970.
        axis: The axis of time.
        edges: "trim" gives only outputs that come from real data alone. "pad" covers the input's
            whole span, as if its first and last samples went on.
        threads: The threads that share the channels. They change no bit.
    """
    return _derive(resampling(input_rate, rate), data, start, axis, edges, threads)[0]


def decimate(
    data: ArrayLike,
    input_rate: RateLike,
    *,
    start: TimeLike | None = None,
    axis: int = -1,
    edges: Edges = "trim",
    threads: int = 1,
    **options: Any,
) -> list[Result]:
    """Decimates `data` as `decim run` does, and gives one result for each stream.

    The options are the command's: `chain` ("q330" by default, which takes 1 Hz), `rate` (one or
    several), `align`, `startup`, `remove_dc`, `filters` and so on. With the default `align="grid"`,
    outputs keep the input's offset from the grid. The other arguments are as for `resample`.
    """
    return _derive(decimation(input_rate, options), data, start, axis, edges, threads)


def resampling(input_rate: RateLike, rate: RateLike) -> Design:
    return design_for(as_rate(input_rate, "input_rate"), (("rate", str(as_rate(rate))), ("align", "exact")))


def decimation(input_rate: RateLike, options: dict[str, Any]) -> Design:
    return design_for(as_rate(input_rate, "input_rate"), as_options(options, FILTER_OPTIONS))


def warn_of_too_few(design: Design, rate: object, count: int) -> None:
    warn(
        f"there is no output at {rate} Hz from {count} samples, as the filters need up to {sum(design.reach)}."
        ' Give more, or edges="pad" to cover their span.'
    )


def _derive(
    design: Design, data: ArrayLike, start: TimeLike | None, axis: int, edges: Edges, threads: int
) -> list[Result]:
    (samples, axis), first, pad = as_samples(data, axis), as_nanoseconds(start), wants_padding(edges)
    parts = filtered(design, samples, first, (pad, pad), as_count(threads, "threads"))
    results = [as_result(part, rate, axis, first) for part, rate in zip(parts, design.rates, strict=True)]
    for result in results:
        if len(samples) and not result.data.size and not pad:
            warn_of_too_few(design, result.rate, len(samples))
    return results
