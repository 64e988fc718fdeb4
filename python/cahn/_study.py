"""Studies: one backtest for each point of a grid of settings."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from . import _json, _native
from ._arguments import Arguments, Config, HistoryOptions, Names, Prices, encode_config
from ._errors import BadInputError
from ._progress import Progress, reporting
from ._report import Reported

if TYPE_CHECKING:
    from typing_extensions import Unpack


def study(
    config: Config,
    prices: Prices | None = None,
    forecast: Prices | None = None,
    *,
    vary: Mapping[str, Iterable[object]],
    assets: Names | None = None,
    progress: Progress = None,
    **options: Unpack[HistoryOptions],
) -> Study:
    """Backtests every combination of some settings, on every core, as `cahn study` does.

    Args:
        vary: The values to try, as in `{"capacity": [100, 200], "power": [50, 100]}`. A name is
            a key of an asset's table, or `power`, `cycles` or `wear`.

    The other arguments are those of `backtest`.
    """
    arguments = Arguments()
    arguments.add("asset", assets)
    arguments.add("vary", [_setting(name, values) for name, values in vary.items()])
    arguments.add_history(prices, forecast, options)
    with reporting(progress) as callback:
        results = _native.study(
            encode_config(config), arguments.flags, arguments.tables, callback
        )
    return Study(results)


def _setting(name: str, values: Iterable[object]) -> str:
    place = f"vary[{name!r}]"
    if isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
        raise BadInputError(f"{place} is one value, {values!r}; give a list of them")
    return f"{name}={b','.join(_json.encode(each, place) for each in values).decode()}"


class Study(Reported):
    """The result of `study`."""

    table: pd.DataFrame
    """One row for each variant: its asset, its settings and its figures, as `--csv` writes."""
    notes: list[str]
    """All that the program would say."""

    def __init__(self, results: _native.Variants) -> None:
        self._results = results
        columns, rows = json.loads(results.table())
        self.table = pd.DataFrame(rows, columns=columns)
        self.notes = results.notes()

    def report(self) -> str:
        return self._results.report()

    def __repr__(self) -> str:
        return repr(self.table)
