"""The ends of a series' intervals, which its index of starts cannot show.

`read_prices` leaves them in the series' `attrs`, as a short text, since pandas copies `attrs` at
every step. pandas also keeps them through a `resample`, so they count only while the index is an
unbroken stretch of the one that was read.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

KEY = "cahn_intervals"


def remember(series: pd.Series[float], starts: list[int], ends: list[int]) -> None:
    """Stores each run of back-to-back intervals of one length: its start, end and step."""
    runs: list[list[int]] = []
    for start, end in zip(starts, ends, strict=True):
        if runs and runs[-1][1:] == [start, end - start]:
            runs[-1][1] = end
        else:
            runs.append([start, end, end - start])
    series.attrs[KEY] = json.dumps(runs)


def recall(series: pd.Series[Any]) -> pd.DatetimeIndex | None:
    """The end of each interval, if the series still has the intervals that were read."""
    runs = json.loads(series.attrs.get(KEY, "[]"))
    index = series.index
    if (
        not runs
        or series.empty
        or not isinstance(index, pd.DatetimeIndex)
        or index.tz is None
    ):
        return None
    starts = instants(np.concatenate([np.arange(*run) for run in runs]))
    ends = instants(np.concatenate([np.arange(*run) + run[2] for run in runs]))
    first = int(starts.get_indexer(index[:1])[0])
    stretch = slice(first, first + len(index))
    is_unbroken = (
        len(starts[stretch]) == len(index) and (starts[stretch] == index).all()
    )
    return ends[stretch] if is_unbroken else None


def instants(microseconds: ArrayLike) -> pd.DatetimeIndex:
    """An index in UTC."""
    return pd.DatetimeIndex(np.array(microseconds, "datetime64[us]"), tz="UTC")
