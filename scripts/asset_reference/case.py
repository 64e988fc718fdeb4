"""One asset with its prices and notices, and the files that give it to the program."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

Table = dict[str, Any]

ASSET = "store"


@dataclass
class Case:
    """`asset` is the `[assets.NAME]` table, and `notices` are asset messages."""

    seed: int
    start: datetime
    period: timedelta
    prices: dict[str, list[float]]
    asset: Table
    notices: list[Table] = field(default_factory=list)
    features: list[str] = field(default_factory=list)

    @property
    def periods(self) -> range:
        return range(len(self.prices["M"]))

    @property
    def rate_units(self) -> float:
        """A period's length in the unit of the asset's rates."""
        is_daily = self.asset.get("rates_per") == "day"
        return self.period / (timedelta(days=1) if is_daily else timedelta(hours=1))

    def edge(self, index: int) -> datetime:
        """When period `index` starts."""
        return self.start + index * self.period

    def stamp(self, index: int) -> str:
        return self.edge(index).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")

    def write(self, folder: Path) -> list[str]:
        """Writes the input files, and returns the flags that name them."""
        config = folder / "config.toml"
        settings = [f"{key} = {as_toml(value)}" for key, value in self.asset.items()]
        config.write_text("\n".join([f"[assets.{ASSET}]", *settings, ""]))
        flags = ["--config", str(config)]

        for market, prices in self.prices.items():
            rows = [
                f"{self.stamp(index)},{self.stamp(index + 1)},{price}"
                for index, price in enumerate(prices)
            ]
            path = folder / f"{market}.csv"
            path.write_text("\n".join(["start,end,price", *rows, ""]))
            flags += ["--prices", f"{market}={path}"]

        if self.notices:
            path = folder / "messages.jsonl"
            path.write_text("".join(json.dumps(it) + "\n" for it in self.notices))
            flags += ["--messages", str(path)]
        return flags


def as_toml(value: object) -> str:
    """Inline TOML, which differs from JSON only in its tables."""
    if isinstance(value, dict):
        pairs = (f"{key} = {as_toml(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value)
