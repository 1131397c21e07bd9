from typing import Any, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "WHY_SLOW",
    "Design",
    "Engine",
    "__version__",
    "derive",
    "main",
    "run",
    "seconds",
    "sync",
    "verify",
    "with_keywords",
]

__version__: str
WHY_SLOW: str | None

@type_check_only
class Setup(TypedDict):
    options: list[tuple[str, str]]
    config: str | None
    state: str | None
    jobs: int | None
    dry_run: bool

@final
class Design:
    def __new__(cls, rate: str, options: list[tuple[str, str]]) -> Design: ...
    @property
    def has_files(self) -> bool: ...
    @property
    def streams(self) -> list[tuple[str, int, int]]: ...
    def label(self, start: int, count: int) -> int: ...

@final
class Engine:
    def __new__(cls, design: Design, state: str | None = None) -> Engine: ...
    def state(self) -> str: ...
    def push(
        self, samples: NDArray[Any], mask: NDArray[np.bool_] | None, kind: tuple[bool, bool], start: int, threads: int
    ) -> list[tuple[int | None, NDArray[np.floating[Any]]]]: ...

def derive(
    traces: list[tuple[list[str], int, str, int, NDArray[Any]]], options: list[tuple[str, str]], may_rise: bool
) -> tuple[list[tuple[str, str, int, str, int, NDArray[np.float64]]], str]: ...
def main(arguments: list[str]) -> int: ...
def run(inputs: list[str], destination: str, is_archive: bool, setup: Setup) -> str: ...
def seconds(text: str) -> float: ...
def sync(archive: str, destination: str, setup: Setup) -> str: ...
def verify(inputs: list[str], setup: Setup) -> str: ...
def with_keywords(text: str) -> str: ...
