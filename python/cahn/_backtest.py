"""Backtests."""

from __future__ import annotations

import datetime
import io
import json
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _json, _native
from ._arguments import Arguments, Config, HistoryOptions, Names, Prices, encode_config
from ._errors import BadInputError
from ._progress import Progress, reporting
from ._report import Reported

if TYPE_CHECKING:
    from typing_extensions import Unpack


def backtest(
    config: Config,
    prices: Prices | None = None,
    forecast: Prices | None = None,
    *,
    assets: Names | None = None,
    decisions: bool = False,
    progress: Progress = None,
    **options: Unpack[HistoryOptions],
) -> Backtest:
    """Rolls the engine over history, as `cahn backtest` does.

    Args:
        config: The path of a configuration file, or a dict of the same shape.
        prices: A Series or a file for every market, or a dict of them by market.
        forecast: As `prices`, or `"yesterday"`. With none, each decision knows the true prices.
        assets: Run only these.
        decisions: Keep every decision in full, which takes more time and memory.
        progress: Whether to show a bar, or a function of the periods done and the periods in all.
            By default a bar shows in a terminal or a notebook.
    """
    arguments = Arguments()
    arguments.add("asset", assets)
    arguments.add_history(prices, forecast, options)
    with reporting(progress) as callback:
        runs = _native.backtest(
            encode_config(config),
            arguments.flags,
            arguments.tables,
            decisions,
            callback,
        )
    return Backtest(runs, arguments.zone)


class Backtest(Reported):
    """The result of `backtest`."""

    summary: dict[str, dict[str, Any]]
    """Each asset's figures, as `assets` in the output of `--json`."""
    notes: list[str]
    """All that the program would say: how files were read, and what flatters the result."""

    def __init__(self, runs: _native.Runs, zone: datetime.tzinfo | None) -> None:
        self._runs = runs
        self._zone = zone or datetime.timezone.utc
        self.summary = json.loads(runs.summary())
        self.notes = runs.notes()

    @cached_property
    def periods(self) -> pd.DataFrame:
        """One settled row for each asset and period, as `--periods` writes.

        Times are in the zone of the prices' index, or in UTC if the prices came from files.
        """
        # Read as text, since the number parser of pandas 2 may lose the last digit.
        table = pd.read_csv(io.BytesIO(self._runs.periods()), dtype=str)
        # The file guards a name against spreadsheets, and a name such as NA would read as missing.
        names, counts = zip(*self._runs.lengths(), strict=True)
        table["asset"] = np.repeat(names, counts)
        for edge in ("start", "end"):
            table[edge] = pd.to_datetime(table[edge], utc=True).dt.tz_convert(
                self._zone
            )
        numbers = table.columns.difference(["asset", "start", "end", "status"])
        return table.astype(dict.fromkeys(numbers, float))

    @cached_property
    def decisions(self) -> list[dict[str, Any]]:
        """Every decision, as the daemon would publish it. It needs `decisions=True`."""
        lines = self._runs.decisions()
        if lines is None:
            raise BadInputError(
                "the decisions were not kept; run again with decisions=True"
            )
        return _json.decode_lines(lines)

    @cached_property
    def orders(self) -> list[dict[str, Any]]:
        """Every order, as the daemon would publish it."""
        return _json.decode_lines(self._runs.orders())

    def report(self) -> str:
        return self._runs.report()

    def __repr__(self) -> str:
        profits = (
            f"{name}: profit {it['profit']:,.2f}" for name, it in self.summary.items()
        )
        return f"<Backtest of {'; '.join(profits)}>"
