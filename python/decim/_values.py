"""Rates, times and options, from the many forms that Python has for them."""

import math
import os
import re
from collections.abc import Collection, Mapping
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, Literal, Protocol

import numpy as np


class HasNanoseconds(Protocol):
    """ObsPy's `UTCDateTime`."""

    @property
    def ns(self) -> int: ...


RateLike = int | float | str | Fraction | np.integer[Any] | np.floating[Any]
TimeLike = np.datetime64 | date | str | HasNanoseconds
Edges = Literal["trim", "pad"]
Options = tuple[tuple[str, str], ...]

SECOND = 10**9
#: Every time lies between 1679 and 2261, so that filters can reach beyond it.
TIMES = range(-9_183_000_000 * SECOND, 9_183_000_000 * SECOND)
_LARGEST_TERM = 2**36


def as_rate(rate: RateLike, name: str = "rate") -> Fraction:
    """A rate as an exact fraction. A float is the simplest fraction that rounds to it: 0.1 is 1/10."""
    if isinstance(rate, bool) or not isinstance(rate, str | Real):
        raise TypeError(f"{name} must be a number of hertz, a Fraction or text such as '1/600', not {rate!r}")
    try:
        if isinstance(rate, Rational):
            exact = Fraction(int(rate.numerator), int(rate.denominator))
        elif isinstance(rate, str):
            exact = Fraction(rate) if not re.search(r"[eE][-+]?\d{3}", rate) else Fraction(0)
        else:
            exact = _simplest(float(str(rate)))
    except (ValueError, ZeroDivisionError, OverflowError):
        exact = Fraction(0)
    if not Fraction(1, SECOND) <= exact <= SECOND:
        raise ValueError(f"{name} must be from 1e-9 to 1e9 Hz, such as 20, 0.1 or '1/600', not {rate!r}")
    return exact


def _simplest(hertz: float) -> Fraction:
    written = Fraction(repr(hertz))
    if written.denominator <= 10**6 or hertz <= 0:
        return written
    longest = max(1, int(_LARGEST_TERM / max(hertz, 1)))
    for candidate in (written.limit_denominator(10**6), written):
        if math.isclose(candidate, hertz, rel_tol=4e-16) and candidate.denominator <= longest:
            return candidate
    return written.limit_denominator(longest)


def as_nanoseconds(time: TimeLike | None, name: str = "start") -> int:
    """A time since 1970. One without a zone is UTC, and None is 1970."""
    given, shift = time, 0
    if time is None:
        return 0
    if isinstance(time, str):
        zone = re.fullmatch(r"(.*[T ][\d:.]+?) ?(?:Z|([-+])(\d\d):?(\d\d)?)", time.strip())
        if zone and zone[2]:
            shift = int(zone[2] + "1") * (60 * int(zone[3]) + int(zone[4] or 0)) * 60 * SECOND
        text = zone[1] if zone else time.strip()
        try:
            time = np.datetime64(text if re.match(r"\d{4}-", text) else "no time")
        except ValueError:
            raise ValueError(f"{name} must be ISO text such as '2024-03-01T12:00:00Z', not {given!r}") from None
    elif hasattr(time, "to_datetime64"):
        time = time.to_datetime64()
    elif isinstance(time, datetime) and time.tzinfo:
        time = np.datetime64(time.astimezone(timezone.utc).replace(tzinfo=None))
    elif isinstance(time, date):
        time = np.datetime64(time)

    if isinstance(time, np.datetime64):
        # NumPy wraps round in silence where a time is too far for nanoseconds.
        is_near = int(time.astype("datetime64[s]").astype(np.int64)) * SECOND in TIMES
        nanoseconds = int(time.astype("datetime64[ns]").astype(np.int64)) - shift if is_near else TIMES.stop
    elif isinstance(getattr(time, "ns", None), Integral):
        nanoseconds = int(getattr(time, "ns"))  # noqa: B009
    else:
        raise TypeError(f"{name} must be a datetime64, datetime, UTCDateTime or ISO text, not {given!r}")
    if nanoseconds not in TIMES:
        raise ValueError(f"{name} must be a time between 1679 and 2260, not {given!r}")
    return nanoseconds


def as_count(count: int, name: str) -> int:
    """A number of threads."""
    if isinstance(count, bool) or not isinstance(count, Integral):
        raise TypeError(f"{name} must be a whole number, not {count!r}")
    if not 1 <= count <= 4096:
        raise ValueError(f"{name} must be from 1 to 4096, not {count}")
    return int(count)


def wants_padding(edges: Edges) -> bool:
    if edges not in ("trim", "pad"):
        raise ValueError(f'edges must be "trim" or "pad", not {edges!r}')
    return edges == "pad"


#: The flags that say how samples are filtered.
FILTER_OPTIONS = frozenset(
    {"chain", "rate", "remove_dc", "filters", "channel", "stage", "epoch", "factor", "align", "source_delay", "startup"}
)


def as_options(keywords: Mapping[str, object], known: Collection[str]) -> Options:
    """Keywords as the names and texts of flags. Those that are None are left out."""
    for key in keywords.keys() - known:
        raise TypeError(f"{key!r} is no option here; there are {', '.join(sorted(known))}")
    pairs = []
    for key, value in keywords.items():
        items = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
        if not items and key in ("select", "rate", "chain"):
            raise ValueError(f"{key} is an empty list; leave it out, or give at least one")
        if len(items) > 1 and key not in ("select", "exclude", "rate", "filters", "chain"):
            raise TypeError(f"{key} takes one value, not {value!r}")
        texts = [_as_text(key, item) for item in items if item is not None]
        pairs += [(key.replace("_", "-"), text) for text in ([",".join(texts)] if key == "chain" and texts else texts)]
    return tuple(pairs)


def _as_text(key: str, value: Any) -> str:
    if key == "rate" and not (isinstance(value, str) and "," in value):
        return str(as_rate(value))
    if key == "location" and not isinstance(value, str):
        raise TypeError(f"location must be text, such as '00', not {value!r}")
    if key in ("start", "end", "epoch") and not isinstance(value, str):
        return f"{np.datetime64(as_nanoseconds(value, key), 'ns')}Z"
    if isinstance(value, timedelta | np.timedelta64):
        return str(np.timedelta64(value) / np.timedelta64(1, "s"))
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
