#!/usr/bin/env python3
"""Backtest each way of bidding into a real-time market, and print what it earns.

This gives the tables of docs/uncertain-prices.md. Every model is fitted on prices that end
before its backtest begins. Processor times go to standard error.
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from reference import program

MODEL = 'model = "model.json"'
CURVE = 'clearing = "curve"'
AT_START = 'price_known = "at_start"'

# Zheng, Jaworski and Xu's model DB-Dep, recomputed from their published matrices.
PUBLISHED = {"NYC": 8_716, "LONGIL": 14_917, "NORTH": 9_241, "WEST": 18_568}

NEW_YORK_BATTERY = """
timezone = "America/New_York"
capacity = 1
initial_stock = 0.5
buy_efficiency = 0.9
sell_efficiency = 0.9
vendors.spot = { market = "RT", buy.max_rate = 0.5, sell = { max_rate = 0.5, fee = 10 } }
"""

SOUTH_AUSTRALIAN_BATTERY = """
timezone = "Australia/Brisbane"
capacity = 200
buy_efficiency = 0.94
sell_efficiency = 0.94
vendors.spot = { market = "RT", buy.max_rate = 100, sell.max_rate = 100 }
"""


class Way(NamedTuple):
    """One way of bidding."""

    name: str
    title: str
    gate: str
    market: tuple[str, ...]


WAYS = (
    Way("plain", "Quantities on the forecast", "1m", ()),
    Way("fading", "The same, with a fading error", "1m", ('error_half_life = "30m"',)),
    Way("policy", "Quantities by the policy", "1m", (MODEL,)),
    Way("curves", "Curves on the forecast", "1m", (CURVE,)),
    Way("policy-curves", "Curves by the policy", "1m", (MODEL, CURVE)),
    Way(
        "prompt",
        "The same, with each price out as its period starts",
        "1m",
        (MODEL, CURVE, AT_START),
    ),
    Way(
        "seen", "The policy, seeing each price before it acts", "0s", (MODEL, AT_START)
    ),
)


class Case(NamedTuple):
    """One place: its battery, and the flags of its fit and of its backtest."""

    name: str
    battery: str
    fit: list[str]
    backtest: list[str]


class Result(NamedTuple):
    """A backtest's figures, and the processor time that it took."""

    profit: float
    hindsight: float
    seconds: float


def new_york(data: Path, zone: str) -> Case:
    def prices(*years: int) -> list[str]:
        return [f"--prices={data}/nyiso_real_time_{year}.csv" for year in years]

    both = [f"--forecast={data}/nyiso_day_ahead_2016_2019.csv", f"--select={zone}"]
    fit = [*prices(2016, 2017, 2018), *both, "--timezone=America/New_York"]
    return Case(zone, NEW_YORK_BATTERY, fit, [*prices(2019), *both])


def south_australia(data: Path) -> Case:
    both = [
        f"--prices={data}/aemo_sa1_5min_2021-01.csv",
        f"--forecast={data}/aemo_sa1_predispatch_2021-01.csv",
    ]
    fit = [*both, "--to=2021-01-15", "--timezone=Australia/Brisbane"]
    return Case("SA", SOUTH_AUSTRALIAN_BATTERY, fit, [*both, "--from=2021-01-16"])


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command: list[str]) -> tuple[str, float]:
    """What a command prints, and its processor time."""
    before = processor_seconds()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout, processor_seconds() - before


def fit(cahn: str, folder: Path, case: Case) -> None:
    said, seconds = run([cahn, "fit", f"--output={folder}/model.json", *case.fit])
    chosen = next(line for line in said.splitlines() if "chosen" in line)
    print(f"{case.name}: fit, {seconds:.1f} s: {chosen}", file=sys.stderr)


def backtest(cahn: str, folder: Path, case: Case, way: Way) -> Result:
    config = folder / "battery.toml"
    timing = ['period = "5m"', 'horizon = "24h"', f'gate = "{way.gate}"']
    lines = ["[markets.RT]", *way.market, "[assets.battery]", *timing, case.battery]
    config.write_text("\n".join(lines), encoding="utf-8")
    output, seconds = run(
        [cahn, "backtest", f"--config={config}", "--json", *case.backtest]
    )
    summary = json.loads(output)["assets"]["battery"]
    return Result(summary["profit"], summary["hindsight_profit"], seconds)


def measure(cahn: str, case: Case, ways: list[Way]) -> dict[Way, Result]:
    results = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if any(MODEL in way.market for way in ways):
            fit(cahn, folder, case)
        for way in ways:
            result = results[way] = backtest(cahn, folder, case, way)
            progress = f"{way.name}, {result.seconds:.1f} s: {result.profit:,.0f}"
            print(f"{case.name}: {progress}", file=sys.stderr)
    return results


def print_row(title: str, cells: list[str]) -> None:
    print(f"| {' | '.join([title, *cells])} |")


def print_table(ways: list[Way], results: dict[str, dict[Way, Result]]) -> None:
    print_row("Way of bidding", list(results))
    print("|---|" + "--:|" * len(results))
    for way in ways:
        row = [by_way[way] for by_way in results.values()]
        print_row(
            way.title,
            [f"{it.profit:,.0f} ({it.profit / it.hindsight:.0%})" for it in row],
        )
    published = [
        f"{PUBLISHED[name]:,}" if name in PUBLISHED else "" for name in results
    ]
    print_row("The published method, seeing each price", published)
    print_row("Hindsight", [f"{it[ways[0]].hindsight:,.0f}" for it in results.values()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder of the NYISO and AEMO price files")
    add("--cahn", help="the program (default: build it for release)")
    add("--places", nargs="+", choices=[*PUBLISHED, "SA"], help="(default: all)")
    add("--ways", nargs="+", choices=[way.name for way in WAYS], help="(default: all)")
    options = parser.parse_args()

    cahn = options.cahn or program.build()
    cases = [new_york(options.data, zone) for zone in PUBLISHED]
    cases.append(south_australia(options.data))
    cases = [it for it in cases if not options.places or it.name in options.places]
    ways = [way for way in WAYS if not options.ways or way.name in options.ways]
    print_table(ways, {case.name: measure(cahn, case, ways) for case in cases})


if __name__ == "__main__":
    main()
