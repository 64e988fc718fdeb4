#!/usr/bin/env python3
"""Rolls seeded sites through `cahn backtest`, and holds each against HiGHS.

The MILP is written from docs/site.md and docs/reserves.md. It has a variable for each flow, where the
program has only the store's. Every price and profile is known, so deciding one period
at a time must earn the optimum of the whole range.
"""

from __future__ import annotations

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import highspy

START = datetime.fromisoformat("2025-06-02T00:00:00+00:00")
VENDOR_RATE = 50
ABOVE_ANY_FLOW = 100
OPTIMAL_SHORTFALL = 1e-6
FEASIBLE_SHORTFALL = 0.005
# Below this share of proven optima, the cases would be testing too little.
LEAST_OPTIMAL_SHARE = 0.6


@dataclass
class Reserve:
    """One product, in blocks of so many periods. It must last one period."""

    direction: str
    periods: int
    step: float
    prices: list[float]


@dataclass
class Site:
    """One generated case. A feature that it lacks is 0."""

    hours: float
    capacity: float
    initial_stock: float
    power: float
    efficiency: float
    self_discharge: float
    wear: float
    cycles: float
    least_discharge: float
    start_cost: float
    min_run: int
    export_limit: float
    import_limit: float
    import_fee: float
    export_fee: float
    tariff: float
    tariff_rate: float
    prices: list[float]
    sun: list[float]
    load: list[float]
    reserve: Reserve | None

    def config(self) -> str:
        lines = [
            "[assets.site]",
            f'period = "{round(60 * self.hours)}m"',
            'horizon = "24h"',
            "end_value = 0",
            f"capacity = {self.capacity}",
            f"initial_stock = {self.initial_stock}",
            f"max_buy_rate = {self.power}",
            f"max_sell_rate = {self.power}",
            f"buy_efficiency = {self.efficiency}",
            f"sell_efficiency = {self.efficiency}",
            f"self_discharge = {self.self_discharge}",
            f"degradation_cost = {self.wear}",
            'site.generation = "PV"',
            'site.load = "LOAD"',
            f"site.export_limit = {self.export_limit}",
            f"site.import_limit = {self.import_limit}",
            f"site.store.sell.min_rate = {self.least_discharge}",
            f"site.store.sell.start_cost = {self.start_cost}",
            'vendors.spot.market = "M"',
            f"vendors.spot.buy = {{ max_rate = {VENDOR_RATE}, fee = {self.import_fee} }}",
            f"vendors.spot.sell = {{ max_rate = {VENDOR_RATE}, fee = {self.export_fee} }}",
            f"vendors.tariff.sell.max_rate = {self.tariff_rate}",
            f"vendors.tariff.sell.price = {self.tariff}",
        ]
        if self.cycles:
            lines.append(f"daily_limit.cycles = {self.cycles}")
        if self.min_run:
            rule = f'kind = "min_run", trade = "sell.store", periods = {self.min_run}'
            lines.append(f"rules = [{{ {rule} }}]")
        if self.reserve:
            minutes = round(60 * self.hours)
            lines += [
                "[assets.site.reserves.ready]",
                'market = "R"',
                f'direction = "{self.reserve.direction}"',
                f'block = "{self.reserve.periods * minutes}m"',
                f'sustain = "{minutes}m"',
                f"step = {self.reserve.step}",
            ]
        return "\n".join(lines)

    def series(self, values: list[float]) -> str:
        rows = ["time,value"]
        for index, value in enumerate(values):
            time = START + timedelta(hours=index * self.hours)
            rows.append(f"{time.isoformat()},{value}")
        return "\n".join(rows)


def generate(seed: int) -> Site:
    dice = random.Random(seed)

    def number(low: float, high: float, chance: float = 1) -> float:
        return round(dice.uniform(low, high), 2) if dice.random() < chance else 0.0

    periods = range(dice.randint(6, 20))
    least_discharge = number(0.5, 1.5, 0.3)
    load_chance = dice.choice([0, 0.8])
    site = Site(
        hours=dice.choice([0.25, 0.5, 1]),
        capacity=number(4, 12),
        initial_stock=number(0, 4, 0.5),
        power=number(2, 6),
        efficiency=number(0.8, 1),
        self_discharge=number(0.01, 0.03, 0.3),
        wear=number(0, 8, 0.4),
        cycles=number(0.6, 1.2, 0.2),
        least_discharge=least_discharge,
        start_cost=number(5, 40, 0.5) if least_discharge else 0,
        min_run=dice.choice([0, 2, 3]) if least_discharge else 0,
        export_limit=number(2, 8),
        import_limit=number(1, 6, 0.8),
        import_fee=number(-15, 60, 0.5),
        export_fee=number(-20, 10, 0.3),
        tariff=number(20, 90),
        tariff_rate=number(0.5, 4, 0.3),
        prices=[number(-40, 140) for _ in periods],
        sun=[number(0, 10, 0.6) for _ in periods],
        load=[number(0, 3.5, load_chance) for _ in periods],
        reserve=None,
    )
    if dice.random() < 0.5:
        site.reserve = Reserve(
            direction=dice.choice(["up", "down", "both"]),
            periods=dice.choice([1, 2, 4]),
            step=dice.choice([0.25, 0.5]),
            prices=[number(0, 90) for _ in periods],
        )
    return site


def reserve_rates(model: Any, site: Site) -> list[Any]:
    """The rate held in each period. Only a whole block can be sold."""
    rates: list[Any] = []
    while site.reserve and len(rates) + site.reserve.periods <= len(site.prices):
        rates += [site.reserve.step * model.addIntegral()] * site.reserve.periods
    return rates


@dataclass
class Period:
    """One period's variables, and its sun and load, all as quantities."""

    charge: Any
    discharge: Any
    is_discharging: Any
    opening_stock: Any
    closing_stock: Any
    sun: float
    load: float


def add_store(model: Any, site: Site, index: int, opening: Any) -> Period:
    most = site.power * site.hours
    charge = model.addVariable(0, most)
    discharge = model.addVariable(0, most)
    is_discharging = model.addBinary()
    model.addConstr(discharge <= most * is_discharging)
    model.addConstr(discharge >= site.least_discharge * site.hours * is_discharging)
    model.addConstr(charge <= most * (1 - is_discharging))

    closing = model.addVariable(0, site.capacity)
    kept = opening * (1 - site.self_discharge) ** site.hours
    change = charge * site.efficiency - discharge * (1 / site.efficiency)
    model.addConstr(closing == change + kept)
    sun = site.sun[index] * site.hours
    load = site.load[index] * site.hours
    return Period(charge, discharge, is_discharging, opening, closing, sun, load)


def add_meter(model: Any, site: Site, period: Period, price: float) -> tuple[Any, Any]:
    """What the meter exports, and the cash for that."""
    used = model.addVariable(0, period.sun)
    bought = model.addVariable()
    sold = model.addVariable()
    at_tariff = model.addVariable(0, site.tariff_rate * site.hours)
    is_exporting = model.addBinary()
    model.addConstr(sold + at_tariff <= site.export_limit * site.hours * is_exporting)
    model.addConstr(bought <= site.import_limit * site.hours * (1 - is_exporting))
    meter = sold + at_tariff - bought
    model.addConstr(meter == period.discharge - period.charge + used - period.load)
    income = (price - site.export_fee) * sold + site.tariff * at_tariff
    return meter, income - (price + site.import_fee) * bought


def leave_room(model: Any, site: Site, period: Period, meter: Any, rate: Any) -> None:
    """Keeps one period's reserve deliverable, by the store and through the meter."""
    assert site.reserve
    held = rate * site.hours
    stocks = [period.opening_stock, period.closing_stock]
    # With nothing held, the connection's limits are all that there is to keep.
    holds_any = model.addBinary()
    model.addConstr(rate <= site.power * holds_any)
    relief = ABOVE_ANY_FLOW * (1 - holds_any)
    if site.reserve.direction != "down":
        room = site.export_limit * site.hours
        model.addConstr(period.discharge + held <= site.power * site.hours)
        model.addConstr(meter + held <= room)
        model.addConstr(period.discharge + held <= room + period.load + relief)
        for stock in stocks:
            model.addConstr(held * (1 / site.efficiency) - stock <= 0)
    if site.reserve.direction != "up":
        room = site.import_limit * site.hours
        surplus = period.sun - period.load
        model.addConstr(period.charge + held <= site.power * site.hours)
        model.addConstr(held - meter <= room)
        model.addConstr(period.charge + held <= room + surplus + relief)
        for stock in stocks:
            model.addConstr(held * site.efficiency + stock <= site.capacity)


def add_runs(model: Any, site: Site, periods: list[Period]) -> Any:
    """Keeps each run of discharging to its least length. Gives the cost of the starts."""
    cost: Any = 0
    was_discharging: Any = 0
    for index, period in enumerate(periods):
        start = model.addVariable(0, 1)
        change = period.is_discharging - was_discharging
        model.addConstr(start >= change)
        cost += site.start_cost * start
        for later in periods[index + 1 : index + site.min_run]:
            model.addConstr(later.is_discharging >= change)
        was_discharging = period.is_discharging
    return cost


def optimum(site: Site) -> float | None:
    """The most that any plan earns, or None if none serves the load."""
    model: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    rates = reserve_rates(model, site)
    periods: list[Period] = []
    profit: Any = 0
    for index, price in enumerate(site.prices):
        opening = periods[-1].closing_stock if periods else site.initial_stock
        period = add_store(model, site, index, opening)
        periods.append(period)
        meter, cash = add_meter(model, site, period, price)
        profit += cash - site.wear * (period.charge + period.discharge)
        if site.reserve and index < len(rates):
            leave_room(model, site, period, meter, rates[index])
            profit += site.reserve.prices[index] * site.hours * rates[index]
    profit -= add_runs(model, site, periods)
    if site.cycles:
        discharged = sum(period.discharge for period in periods)
        model.addConstr(discharged <= site.cycles * site.capacity * site.efficiency)

    model.maximize(profit)
    status = model.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        sys.exit(f"HiGHS ended with {status} on\n{site.config()}")
    return float(model.getObjectiveValue())


def backtest(cahn: str, site: Site) -> dict[str, Any]:
    """The site's summary."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "site.toml").write_text(site.config())
        Path(folder, "prices.csv").write_text(site.series(site.prices))
        Path(folder, "sun.csv").write_text(site.series(site.sun))
        Path(folder, "load.csv").write_text(site.series(site.load))
        command = [cahn, "backtest", "--json", "--config=site.toml"]
        command += ["--prices=prices.csv", "--profile=PV=sun.csv"]
        command += ["--profile=LOAD=load.csv"]
        if site.reserve:
            Path(folder, "reserve.csv").write_text(site.series(site.reserve.prices))
            command += ["--prices=R=reserve.csv"]
        run = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=False
        )
    if run.returncode != 0:
        sys.exit(f"{run.stderr}\n{site.config()}")
    summary: dict[str, Any] = json.loads(run.stdout)["assets"]["site"]
    return summary


def outcome(summary: dict[str, Any], best: float | None) -> str:
    """`optimal`, `feasible` or `impossible` if the two agree, and else `fault`."""
    statuses = set(summary["statuses"])
    meets_everything = statuses <= {"optimal", "feasible"}
    if best is None or not meets_everything:
        return "impossible" if best is None and not meets_everything else "fault"
    is_optimal = statuses == {"optimal"}
    scale = max(abs(best), 1)
    shortfall = (best - summary["profit"]) / scale
    allowed = OPTIMAL_SHORTFALL if is_optimal else FEASIBLE_SHORTFALL
    if not -OPTIMAL_SHORTFALL <= shortfall <= allowed:
        return "fault"
    return "optimal" if is_optimal else "feasible"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", type=Path, help="the program")
    parser.add_argument("--count", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0, help="the first case's")
    arguments = parser.parse_args()

    outcomes: Counter[str] = Counter()
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        site = generate(seed)
        summary = backtest(str(arguments.cahn.resolve()), site)
        best = optimum(site)
        verdict = outcome(summary, best)
        outcomes[verdict] += 1
        if verdict == "fault":
            found = f"{summary['profit']} as {summary['statuses']}"
            print(f"seed {seed}: it earns {found}; the optimum is {best}", flush=True)

    print(", ".join(f"{count} {verdict}" for verdict, count in outcomes.most_common()))
    if outcomes["optimal"] < LEAST_OPTIMAL_SHARE * arguments.count:
        print(f"fewer than {LEAST_OPTIMAL_SHARE:.0%} are proven optimal")
        return 1
    return 1 if outcomes["fault"] else 0


if __name__ == "__main__":
    sys.exit(main())
