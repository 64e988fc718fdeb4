"""Values against a forward curve."""

from __future__ import annotations

import datetime
import json
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native
from ._arguments import (
    Arguments,
    Config,
    Day,
    Names,
    Prices,
    ReadOptions,
    encode_config,
)
from ._report import Reported

if TYPE_CHECKING:
    from typing_extensions import Unpack


def value(
    config: Config,
    prices: Prices,
    on: Day,
    *,
    assets: Names | None = None,
    **options: Unpack[ReadOptions],
) -> Valuation:
    """Values a lease or a swing contract, as `cahn value` does.

    Args:
        config: The path of a configuration file, or a dict of the same shape.
        prices: The forward curve of every market, or a dict of curves by market.
        on: The valuation date. Of a timestamp, only its own date counts.
        assets: Value only these.
    """
    arguments = Arguments()
    arguments.add("asset", assets)
    arguments.add_series("prices", prices)
    arguments.add("on", on.date() if isinstance(on, datetime.datetime) else on)
    arguments.add_read_options(options)
    return Valuation(
        *_native.value(encode_config(config), arguments.flags, arguments.tables)
    )


class Valuation(Reported):
    """The result of `value`."""

    summary: dict[str, dict[str, Any]]
    """Each asset's figures, as `assets` in the output of `--json`."""
    hedges: pd.DataFrame
    """One row for each asset, month and market."""
    notes: list[str]
    """All that the program would say."""

    def __init__(self, summary: str, report: str, notes: list[str]) -> None:
        self._report = report
        self.summary = json.loads(summary)
        self.hedges = pd.DataFrame(
            {"asset": name, **hedge}
            for name, figures in self.summary.items()
            for hedge in figures["hedges"]
        )
        self.notes = notes

    def report(self) -> str:
        return self._report

    def __repr__(self) -> str:
        values = (
            f"{name}: intrinsic {it['intrinsic']:,.2f}, total {it['total']:,.2f}"
            for name, it in self.summary.items()
        )
        return f"<Valuation of {'; '.join(values)}>"
