"""Price files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from . import _intervals, _native
from ._arguments import Arguments, Path, ReadOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack


def read_prices(
    path: Path | Sequence[Path], **options: Unpack[ReadOptions]
) -> pd.Series[float]:
    """Reads a price file, or several that continue one series, as `cahn prices` does.

    The index holds the start of each interval, in UTC. An interval with no price has no row.
    `attrs["unit"]` is the currency and unit, such as `EUR/MWh`, if the files state them.
    """
    arguments = Arguments()
    arguments.add_read_options(options)
    paths = [path] if isinstance(path, (str, os.PathLike)) else path
    reading = _native.read_prices(
        [os.fsdecode(each) for each in paths], arguments.flags
    )
    index = _intervals.instants(reading["starts"]).rename("start")
    series = pd.Series(reading["prices"], index, dtype=float, name="price")
    series.attrs["unit"] = reading["unit"]
    _intervals.remember(series, reading["starts"], reading["ends"])
    return series
