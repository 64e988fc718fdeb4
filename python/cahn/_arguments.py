"""Keyword arguments, as the program's flags.

The program's own parser reads the flags, so both take the same values and refuse the same ones.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import pandas as pd

from . import _json, _tables
from ._errors import BadInputError

Path: TypeAlias = str | os.PathLike[str]
Config: TypeAlias = Path | Mapping[str, Any]
Source: TypeAlias = "Path | pd.Series[Any] | pd.DataFrame"
Sources: TypeAlias = "Source | Sequence[Source]"
Prices: TypeAlias = "Sources | Mapping[str, Sources]"
Message: TypeAlias = str | bytes | Mapping[str, Any]
Messages: TypeAlias = Path | Iterable[Message]
Names: TypeAlias = str | Sequence[str]
Day: TypeAlias = str | datetime.date
Length: TypeAlias = str | datetime.timedelta


class ReadOptions(TypedDict, total=False):
    """How to read price files. Each is the flag of the same name."""

    select: Names | None
    timezone: str | datetime.tzinfo | None
    ignore_offsets: bool
    date_order: str | None
    decimal: str | None
    stamps: str | None
    interval: Length | None
    day_start: str | None


class HistoryOptions(ReadOptions, total=False):
    """What a backtest runs over, beside its prices and forecast."""

    profiles: Mapping[str, Source] | None
    messages: Messages | None
    books: Path | Sequence[Path] | Mapping[str, Path] | None
    start: Day | None
    end: Day | None


class Arguments:
    """The flags of one command, and the series in memory that they name in the place of files."""

    def __init__(self) -> None:
        self.flags: list[str] = []
        self.tables: dict[str, bytes] = {}
        self.zone: datetime.tzinfo | None = None
        """That of the first series, which results are given in."""

    def add(self, flag: str, value: object) -> None:
        """Adds a flag once for each value, which may be `None` or a list."""
        if value is None or value is False:
            return
        if value is True:
            self.flags.append(f"--{flag}")
        elif isinstance(value, (list, tuple)):
            for each in value:
                self.add(flag, each)
        else:
            self.flags.append(f"--{flag}={_text(value)}")

    def add_read_options(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            if name not in ReadOptions.__annotations__:
                raise TypeError(f"got an unexpected keyword argument {name!r}")
            self.add(name.replace("_", "-"), value)

    def add_series(self, flag: str, given: Prices | None) -> None:
        """Adds files or series: for every market, or in a mapping by market."""
        if isinstance(given, Mapping):
            for market, sources in given.items():
                for path in self._paths(sources, f"{flag}[{market!r}]"):
                    self.add(flag, f"{market}={path}")
        elif given is not None:
            self.add(flag, self._paths(given, flag))

    def add_history(
        self, prices: Prices | None, forecast: Prices | None, options: HistoryOptions
    ) -> None:
        self.add_series("prices", prices)
        self.add_series("forecast", forecast)
        self.add_series("profile", options.get("profiles"))
        self._add_messages(options.get("messages"))
        self.add_series("books", options.get("books"))
        self.add("from", options.get("start"))
        self.add("to", options.get("end"))
        own = ("profiles", "messages", "books", "start", "end")
        rest = {name: value for name, value in options.items() if name not in own}
        self.add_read_options(rest)

    def _add_messages(self, messages: Messages | None) -> None:
        if messages is None or isinstance(messages, (str, os.PathLike)):
            self.add("messages", messages)
            return
        lines = [encode_message(message).replace(b"\n", b" ") for message in messages]
        self.tables["<messages>"] = b"\n".join(lines)
        self.add("messages", "<messages>")

    def _paths(self, sources: Sources, name: str) -> list[str]:
        if not isinstance(sources, (list, tuple)):
            return [self._path(sources, name)]
        return [
            self._path(each, f"{name}[{index}]") for index, each in enumerate(sources)
        ]

    def _path(self, source: object, name: str) -> str:
        if isinstance(source, (str, os.PathLike)):
            return os.fsdecode(source)
        if not isinstance(source, (pd.Series, pd.DataFrame)):
            raise BadInputError(
                f"{name} is of type {type(source).__name__}; give a path, or a pandas Series "
                "indexed by the start of each interval"
            )
        path = f"<{name}>"
        self.tables[path] = _tables.to_csv(source, name)
        self.zone = self.zone or _tables.zone_of(source)
        return path


def encode_config(config: Config) -> str | bytes:
    """A configuration's path, or its settings as JSON."""
    if isinstance(config, Mapping):
        return _json.encode(_without_none(config), "the configuration")
    return os.fsdecode(config)


def encode_message(message: Message) -> bytes:
    if isinstance(message, bytes):
        return message
    if isinstance(message, str):
        return message.encode()
    return _json.encode(message, "the message")


def _without_none(value: object) -> object:
    """TOML has no null, so `None` means that a setting is not given."""
    if isinstance(value, Mapping):
        return {
            key: _without_none(each) for key, each in value.items() if each is not None
        }
    if isinstance(value, (list, tuple)):
        return [_without_none(each) for each in value]
    return value


def _text(value: object) -> str:
    if isinstance(value, datetime.date):
        return _json.time_text(value)
    if isinstance(value, datetime.timedelta):
        return _json.length_text(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(value)
