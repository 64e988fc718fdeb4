#!/usr/bin/env python3
"""Time Cahn beside energypylinear and PyPSA, each called from Python on one week's battery.

Each time runs from a pandas Series of prices to the profit, so it counts building the model,
solving it and reading the answer. Each tool gets one call to warm up, and then the median
counts. The command fails unless the profits agree to the cent.

It needs an environment of its own: pip install . energypylinear pypsa
"""

from __future__ import annotations

import argparse
import logging
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Any, NamedTuple

import energypylinear  # type: ignore[import-not-found]
import pandas as pd
import pypsa  # type: ignore[import-not-found]

import cahn

# It starts and ends empty, and never buys and sells at once.
POWER = 100.0
CAPACITY = 200.0
# energypylinear takes the whole loss as the battery charges, so all three do.
EFFICIENCY = 0.88
CENT = 0.01


class Timing(NamedTuple):
    """Medians, in seconds."""

    profit: float
    whole: float
    solver: float


class Answer(NamedTuple):
    profit: float
    solver_seconds: float
    """The part of the call that the solver says it took."""


def with_cahn(prices: pd.Series[float]) -> Answer:
    most = POWER * hours_in_period(prices)
    periods: list[dict[str, Any]] = [
        {
            "stock": {"max": CAPACITY},
            "buy": {"spot": {"max": most, "price": price, "efficiency": EFFICIENCY}},
            "sell": {"spot": {"max": most, "price": price}},
        }
        for price in prices.tolist()
    ]
    periods[-1]["stock"]["max"] = 0
    one_way = [
        {
            "any_of": [
                {"period": index, side: "spot", "equals": 0} for side in ("buy", "sell")
            ]
        }
        for index in range(len(periods))
    ]
    answer = cahn.solve(
        {"initial_stock": 0, "periods": periods, "constraints": one_way}
    )
    if answer["status"] != "optimal":
        sys.exit(f"Cahn's plan is {answer['status']}")
    return Answer(answer["payoff"], answer["solve_seconds"])


def with_energypylinear(prices: pd.Series[float]) -> Answer:
    battery = energypylinear.Battery(
        power_mw=POWER,
        capacity_mwh=CAPACITY,
        efficiency_pct=EFFICIENCY,
        final_charge_mwh=0,
        electricity_prices=prices.to_numpy(),
        freq_mins=round(60 * hours_in_period(prices)),
    )
    battery.optimize(verbose=False)
    program = battery.site.optimizer.prob
    return Answer(-program.objective.value(), program.solutionTime)


def with_pypsa(prices: pd.Series[float]) -> Answer:
    """A linear program, with a binary only where a negative price would pay for waste."""
    prices = prices.tz_convert(None).rename_axis("snapshot")
    network = pypsa.Network()
    network.set_snapshots(prices.index)
    network.snapshot_weightings.loc[:, :] = hours_in_period(prices)
    network.add("Bus", "grid")
    network.add(
        "Generator",
        "market",
        bus="grid",
        p_nom=POWER,
        p_min_pu=-1,
        marginal_cost=prices,
    )
    network.add(
        "StorageUnit",
        "battery",
        bus="grid",
        p_nom=POWER,
        max_hours=CAPACITY / POWER,
        efficiency_store=EFFICIENCY,
    )
    model = network.optimize.create_model()
    model.add_constraints(model["StorageUnit-state_of_charge"].isel(snapshot=-1) == 0)
    negative = prices.index[prices < 0]
    if len(negative):
        is_buying = model.add_variables(coords=[negative], binary=True)
        bought = model["StorageUnit-p_store"].sel(snapshot=negative)
        sold = model["StorageUnit-p_dispatch"].sel(snapshot=negative)
        model.add_constraints(bought <= POWER * is_buying)
        model.add_constraints(sold + POWER * is_buying <= POWER)
    options = {"output_flag": False, "mip_rel_gap": 0}
    network.optimize.solve_model(
        solver_name="highs", solver_options=options, io_api="direct"
    )
    return Answer(-network.objective, model.solver_model.getRunTime())


def hours_in_period(prices: pd.Series[float]) -> float:
    return float((prices.index[1] - prices.index[0]) / pd.Timedelta(hours=1))


def timed(
    tool: Callable[[pd.Series[float]], Answer], prices: pd.Series[float], runs: int
) -> Timing:
    tool(prices)
    wholes, answers = [], []
    for _ in range(runs):
        started = time.perf_counter()
        answers.append(tool(prices))
        wholes.append(time.perf_counter() - started)
    solver = statistics.median(answer.solver_seconds for answer in answers)
    return Timing(answers[-1].profit, statistics.median(wholes), solver)


def compare(prices: pd.Series[float], runs: int) -> bool:
    """Prints one week's rows, and returns whether the profits agree."""
    timings = {
        "cahn": timed(with_cahn, prices, runs),
        "energypylinear": timed(with_energypylinear, prices, runs),
        "pypsa": timed(with_pypsa, prices, runs),
    }
    ours = timings["cahn"]
    print(
        f"\n{len(prices)} periods from {prices.index[0]}, {(prices < 0).sum()} of them negative\n"
    )
    print(
        "| Tool | Profit | Whole call, ms | Times Cahn's | Its solver, ms |\n|---|--:|--:|--:|--:|"
    )
    for name, timing in timings.items():
        print(
            f"| {name} {version(name)} | {timing.profit:,.2f} | {1000 * timing.whole:,.1f} "
            f"| {timing.whole / ours.whole:,.0f} | {1000 * timing.solver:,.2f} |"
        )
    return all(abs(timing.profit - ours.profit) <= CENT for timing in timings.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", help="a price file with no gaps")
    parser.add_argument("weeks", nargs="+", help="the first day of each week, in UTC")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)

    prices = cahn.read_prices(arguments.prices)
    for day in arguments.weeks:
        start = pd.Timestamp(day, tz="UTC")
        week = prices[
            (prices.index >= start) & (prices.index < start + pd.Timedelta(weeks=1))
        ]
        if len(week) < 2:
            sys.exit(f"{arguments.prices} has no week from {day}")
        if not compare(week, arguments.runs):
            sys.exit("the profits differ")


if __name__ == "__main__":
    main()
