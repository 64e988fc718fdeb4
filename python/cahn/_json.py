"""Python's values, in the spellings of Cahn's files and messages."""

import datetime
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._errors import BadInputError


def encode(value: object, name: str) -> bytes:
    """JSON for a configuration, a problem or a message. Errors call it `name`."""
    try:
        return json.dumps(value, default=plain, allow_nan=False).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise BadInputError(f"{name}: {error}") from None


def plain(value: object) -> object:
    """The nearest thing that JSON has to a value that it has no type for."""
    if value is pd.NaT or value is pd.NA:
        raise ValueError("a value is missing (NaT or NA); fill it in, or leave it out")
    if isinstance(value, datetime.date):
        return time_text(value)
    if isinstance(value, datetime.timedelta):
        return length_text(value)
    if isinstance(value, np.datetime64):
        return plain(pd.Timestamp(value))
    if isinstance(value, np.timedelta64):
        return plain(pd.Timedelta(value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, (np.ndarray, pd.Series, pd.Index, range)):
        return list(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(
        f"a value of type {type(value).__name__} cannot be used; "
        "give text, a number, a time, a list or a dict"
    )


def time_text(time: datetime.date) -> str:
    """A day, or an instant in RFC 3339."""
    if isinstance(time, datetime.datetime) and time.utcoffset() is None:
        raise BadInputError(
            f"the time {time} has no zone; give one, as in "
            f'pd.Timestamp("{time}", tz="Europe/Berlin")'
        )
    return time.isoformat()


def length_text(length: datetime.timedelta) -> str:
    """A length of time with its unit, such as `900s`."""
    seconds = length.total_seconds()
    return f"{seconds:.0f}s" if seconds.is_integer() else f"{seconds * 1000:.0f}ms"


def decode_lines(lines: bytes) -> list[dict[str, Any]]:
    """The objects of a file that has one a line."""
    return [json.loads(line) for line in lines.splitlines()]
