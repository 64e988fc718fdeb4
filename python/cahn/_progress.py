"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Callback: TypeAlias = Callable[[int, int], object]
Progress: TypeAlias = bool | Callback | None

WIDTH = 30


@contextmanager
def reporting(progress: Progress) -> Iterator[Callback | None]:
    """What to call with the periods done and the periods in all. A bar is cleared at the end."""
    if progress is None:
        progress = _is_watched()
    if callable(progress):
        yield progress
    elif progress:
        bar = _Bar()
        try:
            yield bar.draw
        finally:
            bar.clear()
    else:
        yield None


def _is_watched() -> bool:
    ipython = sys.modules.get("IPython")
    is_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return is_notebook or (sys.stderr is not None and sys.stderr.isatty())


class _Bar:
    def __init__(self) -> None:
        self._length = 0

    def draw(self, done: int, total: int) -> None:
        filled = "#" * (WIDTH * done // total)
        line = f"[{filled:<{WIDTH}}] {done:,}/{total:,} periods"
        self._length = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._length:
            print(f"\r{' ' * self._length}\r", end="", file=sys.stderr, flush=True)
