"""pandas series, as the price files that the program reads.

Going through the same reader as a file gives a series the same checks, and the same rules for
gaps and for the length of each interval.
"""

from __future__ import annotations

import datetime
import math
import re

import numpy as np
import pandas as pd

from . import _intervals
from ._errors import BadInputError

TIME_COLUMNS = ("end", "issued_at")
NUMBER_COLUMNS = ("price", "forecast")


def to_csv(data: pd.Series[float] | pd.DataFrame, name: str) -> bytes:
    """A price file with the content of `data`. Errors call it `name`."""
    frame = _with_known_columns(data, name)
    columns = {"start": _stamps(frame.index, f"the index of {name}")}
    for column in frame.columns:
        values = pd.Index(frame[column])
        if column in TIME_COLUMNS:
            columns[column] = _stamps(values, f"the column {column} of {name}")
        else:
            columns[_heading(column, data)] = _numbers(values, name)
    rows = map(",".join, zip(*columns.values(), strict=True))
    return "\n".join([",".join(columns), *rows, ""]).encode()


def zone_of(data: pd.Series[float] | pd.DataFrame) -> datetime.tzinfo | None:
    """The time zone of its index."""
    return data.index.tz if isinstance(data.index, pd.DatetimeIndex) else None


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """The name of a zone in the IANA database, from `zoneinfo` or `pytz`."""
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def _with_known_columns(
    data: pd.Series[float] | pd.DataFrame, name: str
) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        frame = data.to_frame("price")
        ends = _intervals.recall(data)
        return frame if ends is None else frame.assign(end=ends)
    if "start" in data.columns:
        data = data.set_index("start")
    known = TIME_COLUMNS + NUMBER_COLUMNS
    if data.columns.is_unique and all(column in known for column in data.columns):
        return data
    if len(data.columns) == 1:
        return data.set_axis(["price"], axis="columns")
    raise BadInputError(
        f"{name} has the columns {list(data.columns)}; give one of them as a Series, or keep "
        f"only these: {', '.join(known)}"
    )


def _heading(column: str, data: pd.Series[float] | pd.DataFrame) -> str:
    """The column's name, with its unit as a file would state it."""
    unit = re.sub(r'[\s,;"]+', " ", str(data.attrs.get("unit") or ""))
    return f"{column} [{unit}]" if unit else column


def _stamps(times: pd.Index, place: str) -> list[str]:
    if not isinstance(times, pd.DatetimeIndex):
        raise BadInputError(
            f"{place} holds {times.dtype}, not times; convert it with pd.to_datetime(..., utc=True)"
        )
    if times.tz is None:
        raise BadInputError(
            f"{place} is naive: its times have no time zone; "
            'say which with .tz_localize("Europe/Berlin") or .tz_localize("UTC")'
        )
    if times.hasnans:
        raise BadInputError(f"{place} has a missing time (NaT); drop that row")
    in_utc = times.tz_convert(None).to_numpy()
    is_whole = (in_utc == in_utc.astype("datetime64[s]")).all()
    stamps = np.datetime_as_string(
        in_utc, unit="s" if is_whole else "us", timezone="UTC"
    )
    return list(stamps.tolist())


def _numbers(values: pd.Index, name: str) -> list[str]:
    try:
        if values.dtype.kind in "bcmM":
            raise TypeError(f"they are of type {values.dtype}")
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise BadInputError(f"{name} must hold numbers: {error}") from None
    if np.isinf(numbers).any():
        raise BadInputError(
            f"{name} holds an infinite value; replace it, or make it NaN for a gap"
        )
    # `repr` keeps every digit, and an empty cell is a gap.
    return ["" if math.isnan(number) else repr(number) for number in numbers.tolist()]
