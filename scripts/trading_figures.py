#!/usr/bin/env python3
"""Backtests a battery stage by stage on real prices, and prints docs/trading.md's tables.

Each stage is run twice: with every price known, and on forecasts made only from prices
that had been published by then.
"""

from __future__ import annotations

import argparse
import csv
import json
import subprocess
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
Prices = dict[datetime, float]

BATTERY = """
[assets.battery]
period = "{period}"
horizon = "36h"
timezone = "{zone}"
capacity = 20
max_buy_rate = 10
max_sell_rate = 10
buy_efficiency = 0.94
sell_efficiency = 0.94
degradation_cost = 2
"""
TERMS = "{ max_rate = 10, fee = 0.1 }"


@dataclass
class Stage:
    """`market` is a column of the file. Its forecast is issued on the day before."""

    market: str
    settings: str
    issued_at: time
    # The forecast is this earlier market's price, or else its own of the day before.
    follows: str | None = None
    # Whether to add the day before's difference from that market.
    adds_shape: bool = False


@dataclass
class Region:
    file: str
    zone: str
    period: str
    stages: list[Stage]


AUCTION = 'trading = "auction"\ncloses_at = "{}"\nproduct = "{}"'
GATE = 'retrade = true\nerror_half_life = "2h"'
REGIONS = [
    Region(
        "de_intraday_2020.csv",
        "Europe/Berlin",
        "15m",
        [
            Stage("day_ahead", AUCTION.format("12:00", "1h"), time(11)),
            Stage(
                "id_auction",
                AUCTION.format("15:00", "15m"),
                time(14),
                follows="day_ahead",
                adds_shape=True,
            ),
            Stage("id1", GATE, time(16), follows="id_auction"),
        ],
    ),
    Region(
        "ercot_north_2024.csv",
        "America/Chicago",
        "1h",
        [
            Stage("DAY_AHEAD", AUCTION.format("10:00", "1h"), time(9)),
            Stage("REAL_TIME", GATE, time(14), follows="DAY_AHEAD"),
        ],
    ),
]


def read_column(path: Path, name: str) -> Prices:
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row[name]]
    return {datetime.fromisoformat(row["time"]): float(row[name]) for row in rows}


def write_prices(prices: Prices, path: Path) -> None:
    rows = (f"{start.isoformat()},{price}" for start, price in prices.items())
    path.write_text("\n".join(["start,price", *rows]))


def forecast(stage: Stage, source: Path) -> Prices:
    own = read_column(source, stage.market)
    if stage.follows is None:
        return {start + DAY: price for start, price in own.items()}
    earlier = read_column(source, stage.follows)
    if not stage.adds_shape:
        return earlier
    shape = {it + DAY: own[it] - earlier[it] for it in own.keys() & earlier.keys()}
    return {start: price + shape.get(start, 0) for start, price in earlier.items()}


def write_forecast(region: Region, stage: Stage, source: Path, path: Path) -> None:
    zone = ZoneInfo(region.zone)
    length = timedelta(minutes=15 if region.period == "15m" else 60)
    lines = ["issued_at,start,end,forecast"]
    for start, price in sorted(forecast(stage, source).items()):
        eve = start.astimezone(zone).date() - DAY
        # The last hour of a day of 25 would be forecast from its own day's first.
        if (start - DAY).astimezone(zone).date() > eve:
            continue
        issued_at = datetime.combine(eve, stage.issued_at, zone).astimezone(UTC)
        times = (it.isoformat() for it in (issued_at, start, start + length))
        lines.append(f"{','.join(times)},{price:.2f}")
    path.write_text("\n".join(lines))


def configuration(region: Region, stages: list[Stage]) -> str:
    text = BATTERY.format(period=region.period, zone=region.zone)
    for stage in stages:
        vendor = f'{{ market = "{stage.market}", buy = {TERMS}, sell = {TERMS} }}'
        text += f"vendors.{stage.market} = {vendor}\n"
    return text + "".join(f"[markets.{it.market}]\n{it.settings}\n" for it in stages)


def backtest(cahn: str, flags: list[str]) -> float:
    """The profit."""
    run = subprocess.run(
        [cahn, "backtest", "--json", *flags], capture_output=True, text=True, check=True
    )
    summary = json.loads(run.stdout)["assets"]["battery"]
    return float(summary["profit"])


def print_table(cahn: str, region: Region, source: Path, folder: Path) -> None:
    print(f"\n| {region.file} | On forecasts | Every price known |\n|---|--:|--:|")
    config = folder / "battery.toml"
    flags = [f"--config={config}"]
    forecasts = []
    for count, stage in enumerate(region.stages, start=1):
        config.write_text(configuration(region, region.stages[:count]))
        path = folder / f"{stage.market}.csv"
        write_forecast(region, stage, source, path)
        realised = folder / f"{stage.market}-realised.csv"
        write_prices(read_column(source, stage.market), realised)
        flags.append(f"--prices={stage.market}={realised}")
        forecasts.append(f"--forecast={stage.market}={path}")
        honest = backtest(cahn, flags + forecasts)
        perfect = backtest(cahn, flags)
        print(f"| + {stage.market} | {honest:,.0f} | {perfect:,.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", help="a release build of the program")
    parser.add_argument("data", type=Path, help="the folder of the price files")
    arguments = parser.parse_args()
    for region in REGIONS:
        with tempfile.TemporaryDirectory() as folder:
            source = arguments.data / region.file
            print_table(arguments.cahn, region, source, Path(folder))


if __name__ == "__main__":
    main()
