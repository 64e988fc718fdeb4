#!/usr/bin/env python3
"""Times the choice of a day's reserves against HiGHS, in one run.

The day is a German battery's, with FCR and aFRR up and down, on the real prices of a
month. HiGHS gets a lean model, and only has to reach the gap that Cahn reports. Times
leave out reading files and building the models. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import csv
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import highspy

RATE = 10
CAPACITY = 20
EFFICIENCY = 0.94
HOURS_IN_BLOCK = 4
RUNS = 5


class Day(NamedTuple):
    """Hourly energy prices, and for each block those of FCR, aFRR up and aFRR down."""

    energy: list[float]
    reserves: list[list[float]]


def read_days(data: Path, first: str, count: int) -> list[Day]:
    with (data / "prices/de_lu_day_ahead_2024.csv").open() as file:
        hours = [row for row in csv.DictReader(file) if row["time"] >= first]
    with (data / "markets/de_reserves_2024.csv").open() as file:
        blocks = [row for row in csv.DictReader(file) if row["start"] >= first]
    energy = [float(row["price"]) for row in hours]
    names = ("FCR", "AFRR_UP", "AFRR_DOWN")
    reserves = [[float(row[name]) for name in names] for row in blocks]
    return [
        Day(energy[24 * day : 24 * day + 24], reserves[6 * day : 6 * day + 6])
        for day in range(count)
    ]


def milp(day: Day) -> Any:
    """A binary keeps buying from selling only where the price is negative."""
    model: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    model.silent()
    stock = model.addVariable(CAPACITY / 2, CAPACITY / 2)
    gains = []
    for block, prices in enumerate(day.reserves):
        fcr, up, down = rates = [model.addIntegral(0, most) for most in (8, RATE, RATE)]
        gains += [HOURS_IN_BLOCK * p * r for p, r in zip(prices, rates, strict=True)]
        stocks = [stock]
        for price in day.energy[HOURS_IN_BLOCK * block :][:HOURS_IN_BLOCK]:
            bought, sold = model.addVariable(0, RATE), model.addVariable(0, RATE)
            if price < 0:
                buys = model.addBinary()
                model.addConstr(bought <= RATE * buys)
                model.addConstr(sold <= RATE - RATE * buys)
            model.addConstr(sold + fcr + up <= RATE)
            model.addConstr(bought + fcr + down <= RATE)
            stock = model.addVariable(0, CAPACITY)
            change = EFFICIENCY * bought - sold * (1 / EFFICIENCY)
            model.addConstr(stock == stocks[-1] + change)
            stocks.append(stock)
            gains.append(price * (sold - bought))
        for held in stocks:
            model.addConstr(held >= (0.25 * fcr + up) * (1 / EFFICIENCY))
            model.addConstr(held <= CAPACITY - (0.25 * fcr + down) * EFFICIENCY)
    model.setObjective(model.qsum(gains), highspy.ObjSense.kMaximize)
    return model


def run_highs(day: Day, gap: float) -> tuple[float, float]:
    """Its payoff, and its median time to reach `gap`."""
    times = []
    for _ in range(RUNS):
        model = milp(day)
        model.setOptionValue("mip_rel_gap", gap)
        start = time.process_time()
        model.run()
        times.append(time.process_time() - start)
    return model.getObjectiveValue(), statistics.median(times)


def run_cahn(days: list[Day]) -> list[dict[str, float]]:
    """Each day's payoff, bound and median time, from the solver's benchmark."""
    command = ["cargo", "bench", "--quiet", "--package", "cahn-solver"]
    text = json.dumps([day._asdict() for day in days])
    output = subprocess.check_output(
        [*command, "--bench", "reserves"], input=text, text=True
    )
    return [json.loads(line) for line in output.splitlines()]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of prices/ and markets/")
    parser.add_argument(
        "--first", default="2024-05-31T22", help="a day's start, in UTC"
    )
    parser.add_argument("--days", type=int, default=30)
    arguments = parser.parse_args()

    days = read_days(arguments.data, arguments.first, arguments.days)
    ratios = []
    for number, (day, ours) in enumerate(zip(days, run_cahn(days), strict=True), 1):
        gap = ours["bound"] / ours["payoff"] - 1
        payoff, seconds = run_highs(day, gap)
        if payoff > ours["bound"] + 0.01 or payoff * (1 + gap) < ours["payoff"] - 0.01:
            print(f"day {number}: HiGHS earns {payoff}, but Cahn says {ours}")
            return 1
        ratios.append(seconds / ours["seconds"])
        print(
            f"day {number}: {ours['payoff']:,.2f} with a gap of {gap:.2%}; "
            f"Cahn {1e3 * ours['seconds']:.1f} ms, HiGHS {1e3 * seconds:.0f} ms"
        )
    mean = statistics.geometric_mean(ratios)
    print(
        f"Cahn is {mean:.1f} times faster (geometric mean); the least is {min(ratios):.1f}"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
