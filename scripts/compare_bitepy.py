#!/usr/bin/env python3
"""Trades the same generated order books with Cahn and with BitePy, in one run.

Both react to every order, with the same battery. Each one's profit is worked out here
from its trades, by one formula. Times are CPU seconds. BitePy starts from its binary
files, whose making is not timed; Cahn's time includes reading the CSV.

It needs `pip install bitepy pytz`.
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import bitepy  # type: ignore
import pandas as pd  # type: ignore

# BitePy's defaults.
CAPACITY = 10.0
POWER = 5.0
EFFICIENCY = 0.95
WEAR = 4.0
FEE = 0.09
# The stock may pass its bounds by this much before a schedule counts as undeliverable.
STOCK_SLACK = 1e-6

CONFIGURATION = """
[markets.ID]
trading = "continuous"
closes = "30m"  # as in BitePy
{setting}

[assets.battery]
period = "1h"
horizon = "36h"
capacity = {capacity}
buy_efficiency = {efficiency}
sell_efficiency = {efficiency}
degradation_cost = {wear}
end_value = 0
vendors.id = {{ market = "ID", buy = {terms}, sell = {terms} }}
"""


@dataclass
class Variant:
    """One way to configure Cahn."""

    name: str
    setting: str = ""
    lot: float | None = None


VARIANTS = [
    Variant("Cahn"),
    Variant("Cahn, `risk_spread = 0.5`", "risk_spread = 0.5"),
]
IN_LOTS = Variant("Cahn, lots of 0.1 MW, `min_gain = 5`", "min_gain = 5", lot=0.1)


@dataclass
class Trade:
    """A sale, or a purchase if `quantity` is negative."""

    hour: pd.Timestamp
    quantity: float
    price: float


@dataclass
class Result:
    name: str
    trades: list[Trade]
    seconds: float
    own_profit: float

    def schedule(self) -> list[float]:
        """The net sale in each hour that was traded, in order."""
        net: dict[pd.Timestamp, float] = defaultdict(float)
        for trade in self.trades:
            net[trade.hour] += trade.quantity
        return [net[hour] for hour in sorted(net)]

    def profit(self) -> float:
        cash = sum(t.quantity * t.price - FEE * abs(t.quantity) for t in self.trades)
        return cash - WEAR * sum(map(abs, self.schedule()))

    def overrun(self) -> float:
        """How far the schedule takes the stock out of its bounds."""
        stock = worst = 0.0
        for sale in self.schedule():
            stock -= sale / EFFICIENCY if sale > 0 else sale * EFFICIENCY
            worst = max(worst, -stock, stock - CAPACITY)
        return worst


def child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def generate(arguments: argparse.Namespace, books: Path) -> None:
    last = arguments.first + timedelta(days=arguments.days - 1)
    command = [arguments.cahn, "books", f"--prices={arguments.prices}"]
    command += [f"--select={name}" for name in arguments.select]
    command += [f"--from={arguments.first}", f"--to={last}"]
    command += [f"--orders={arguments.orders}", f"--seed={arguments.seed}"]
    with books.open("wb") as file:
        subprocess.run(command, stdout=file, check=True)


def run_cahn(cahn: str, books: Path, variant: Variant) -> Result:
    lots = f", lot_rate = {variant.lot}" if variant.lot else ""
    config = books.with_name("battery.toml")
    config.write_text(
        CONFIGURATION.format(
            setting=variant.setting,
            capacity=CAPACITY,
            efficiency=EFFICIENCY,
            wear=WEAR,
            terms=f"{{ max_rate = {POWER}, fee = {FEE}{lots} }}",
        )
    )
    orders = books.with_name("orders.jsonl")
    command = [cahn, "backtest", "--json", f"--config={config}"]
    command += [f"--books={books}", f"--orders={orders}"]
    started = child_seconds()
    output = subprocess.check_output(command, stderr=subprocess.DEVNULL)
    seconds = child_seconds() - started

    trades = []
    for order in map(json.loads, orders.read_text().splitlines()):
        sale = order["quantity"] if order["side"] == "sell" else -order["quantity"]
        trades.append(Trade(pd.Timestamp(order["start"]), sale, order["limit_price"]))
    profit = json.loads(output)["assets"]["battery"]["profit"]
    return Result(variant.name, trades, seconds, profit)


def write_bins(books: Path, days: list[date]) -> Path:
    """BitePy reads a file for each day on which orders were placed."""
    orders = pd.read_csv(books, dtype=str)
    folder = books.parent / "bins"
    archives = []
    for day in days:
        archives.append(str(books.with_name(f"orderbook_{day}.csv.zip")))
        placed = orders[orders["transaction"].str.startswith(str(day))]
        packing = {"method": "zip", "compresslevel": 1}
        placed.to_csv(archives[-1], index=False, compression=packing)
    bitepy.Data().create_bins_from_csv(archives, str(folder), verbose=False)
    return folder


def minutes_until_books_are_open(day: pd.Timestamp) -> int:
    """From 15:00 in Berlin, which BitePy counts from, to just past 14:00 UTC.

    The generated books open then with many orders at once. Cahn sees those together.
    BitePy would trade on the first few, at a loss, so it waits for them all.
    """
    offset = day.tz_convert("Europe/Berlin").utcoffset()
    return int(offset / timedelta(minutes=1)) - 60 + 1


def run_bitepy(arguments: argparse.Namespace, books: Path) -> Result:
    days = [arguments.first + timedelta(days=it) for it in range(-1, arguments.days)]
    folder = write_bins(books, days)
    start = pd.Timestamp(arguments.first, tz="UTC")
    simulation = bitepy.Simulation(
        start,
        start + pd.Timedelta(days=arguments.days),
        trading_start_date=start - pd.Timedelta(days=1),
        storage_max=CAPACITY,
        lin_deg_cost=WEAR,
        loss_in=EFFICIENCY,
        loss_out=EFFICIENCY,
        trading_fee=FEE,
        trading_delay=minutes_until_books_are_open(start),
        withdraw_max=POWER,
        inject_max=POWER,
    )
    started = time.process_time()
    for day in days:
        simulation.add_bin_to_orderqueue(str(folder / f"orderbook_{day}.bin"))
        simulation.run_one_day(day == days[-1])
    seconds = time.process_time() - started

    logs = simulation.get_logs()
    trades = []
    for order in logs["accepted_orders"].itertuples():
        # Its type is that of the resting order.
        sale = order.volume if order.type == "Buy" else -order.volume
        trades.append(Trade(order.delivery, sale, order.price))
    profit = logs["decision_record"]["full_reward"].sum()
    return Result("BitePy, 11 states", trades, seconds, profit)


def report(peer: Result, results: list[Result]) -> None:
    print("| | Profit | By its own count | Trades | Overrun, MWh | CPU, s | Speed |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for it in [peer, *results]:
        print(
            f"| {it.name} | {it.profit():,.0f} | {it.own_profit:,.0f} "
            f"| {len(it.trades):,} | {it.overrun():.3f} | {it.seconds:.2f} "
            f"| {peer.seconds / it.seconds:.1f}× |"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", help="a release build of the program")
    parser.add_argument("prices", help="a price file with the index")
    parser.add_argument("--select", action="append", default=[], help="its column")
    parser.add_argument("--first", type=date.fromisoformat, required=True)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--orders", type=int, default=2000, help="for each hour")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--lots", action="store_true", help="also run Cahn in lots")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        books = Path(folder) / "books.csv"
        generate(arguments, books)
        variants = [*VARIANTS, IN_LOTS] if arguments.lots else VARIANTS
        results = [run_cahn(arguments.cahn, books, it) for it in variants]
        peer = run_bitepy(arguments, books)
    print("The books are generated, and the profits say nothing of a real market.")
    report(peer, results)
    return 1 if any(it.overrun() > STOCK_SLACK for it in results) else 0


if __name__ == "__main__":
    sys.exit(main())
