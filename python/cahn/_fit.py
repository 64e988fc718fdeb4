"""Models of how prices move around their forecast."""

from __future__ import annotations

import json
import pathlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from . import _native, _tables
from ._arguments import Arguments, Day, Length, Path, ReadOptions, Sources

if TYPE_CHECKING:
    from typing_extensions import Unpack


def fit(
    prices: Sources,
    forecast: Sources | None = None,
    *,
    start: Day | None = None,
    end: Day | None = None,
    step: Length | None = None,
    **options: Unpack[ReadOptions],
) -> Fit:
    """Learns how realised prices move around their forecast, as `cahn fit` does.

    Hours of the day are those of `timezone`, which by default is the zone of the prices' index.

    Args:
        prices: A Series or a file, or a list of them.
        forecast: What was forecast for them. With none, the recent daily shape.
        start: The first day to learn from, or an instant.
        end: The last day, or the instant at which the last price ends.
        step: Average the prices to this length first.
    """
    arguments = Arguments()
    arguments.add_series("prices", prices)
    arguments.add_series("forecast", forecast)
    arguments.add("from", start)
    arguments.add("to", end)
    arguments.add("step", step)
    options["timezone"] = options.get("timezone") or _tables.zone_name(arguments.zone)
    arguments.add_read_options(options)

    model, account, notes = _native.fit(arguments.flags, arguments.tables)
    figures = json.loads(account)
    trials = pd.DataFrame(figures["trials"])
    return Fit(model, trials, figures["profit_without_model"], notes)


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`."""

    model: str = field(repr=False)
    """The text of the model file."""
    trials: pd.DataFrame
    """Each model that was tried, and what a battery of one unit earned with it out of sample."""
    profit_without_model: float
    """What that battery earned by taking every later price to be as forecast."""
    notes: list[str] = field(repr=False)
    """All that the program would say."""

    def save(self, path: Path) -> None:
        """Writes the file that a market's `model` setting names."""
        pathlib.Path(path).write_bytes(self.model.encode())
