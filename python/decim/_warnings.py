"""Telling the caller what a call has left out or found."""

import functools
import sys
import warnings
from collections.abc import Iterable, Mapping
from types import FrameType
from typing import Any

from . import _native


class DecimWarning(UserWarning):
    """Something was skipped, or is not as it should be, and the call went on."""


def warn(text: str) -> None:
    """Warns at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, DecimWarning, stacklevel=level)


@functools.cache
def warn_once_if_slow() -> None:
    """Says why filtering is slow, on a processor where it is."""
    if _native.WHY_SLOW:
        warn(_native.WHY_SLOW)


def warn_of(reported: Iterable[Mapping[str, Any]]) -> None:
    """Gives the warnings of a report."""
    for warning in reported:
        verb = " failed" if warning["kind"] == "channel_failed" else ""
        lead = f"{warning['channel']}{verb}: " if warning["channel"] else ""
        warn(_native.with_keywords(f"{lead}{warning['cause']}. {warning['remedy']}"))
