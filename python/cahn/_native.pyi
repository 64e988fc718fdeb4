"""The Rust half of the package: crates/cahn-python.

A `config` or a `problem` is a path as `str`, or JSON as `bytes`. `flags` are the program's, and
`tables` holds the content of any file among them that is in memory.
"""

from collections.abc import Callable
from typing import TypedDict, final

from typing_extensions import Self

__all__ = [
    "Driver",
    "Runs",
    "Variants",
    "__version__",
    "backtest",
    "decide",
    "fit",
    "read_prices",
    "solve",
    "study",
    "value",
]

__version__: str

class _Prices(TypedDict):
    starts: list[int]
    ends: list[int]
    prices: list[float]
    unit: str | None

def read_prices(paths: list[str], flags: list[str]) -> _Prices: ...
def backtest(
    config: str | bytes,
    flags: list[str],
    tables: dict[str, bytes],
    keeps_decisions: bool,
    progress: Callable[[int, int], object] | None,
) -> Runs: ...
def study(
    config: str | bytes,
    flags: list[str],
    tables: dict[str, bytes],
    progress: Callable[[int, int], object] | None,
) -> Variants: ...
def fit(flags: list[str], tables: dict[str, bytes]) -> tuple[str, str, list[str]]: ...
def value(
    config: str | bytes, flags: list[str], tables: dict[str, bytes]
) -> tuple[str, str, list[str]]: ...
def solve(problem: str | bytes, flags: list[str]) -> str: ...
def decide(
    config: str | bytes, flags: list[str], tables: dict[str, bytes], stock: float | None
) -> bytes: ...

@final
class Runs:
    def summary(self) -> str: ...
    def periods(self) -> bytes: ...
    def lengths(self) -> list[tuple[str, int]]: ...
    def decisions(self) -> bytes | None: ...
    def orders(self) -> bytes: ...
    def notes(self) -> list[str]: ...
    def report(self) -> str: ...

@final
class Variants:
    def table(self) -> str: ...
    def notes(self) -> list[str]: ...
    def report(self) -> str: ...

@final
class Driver:
    def __new__(cls, config: str | bytes, states: dict[str, str]) -> Self: ...
    def handle(self, message: bytes) -> tuple[bytes, bytes]: ...
    def state(self) -> dict[str, str]: ...
