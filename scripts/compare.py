#!/usr/bin/env python3
"""Time Cahn's solve beside HiGHS's, and check that their payoffs agree.

Both solve from scratch, again and again in one warm process, and the median counts.
Cahn's time runs from the parsed problem to the checked plan, on one thread. HiGHS gets
the lean model of reference/lean.py, and building it is not counted. It stops within 0.01%
of the optimum, or within Cahn's own gap if that is wider. Needs `pip install highspy`.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from reference import assets, chart, desk, program
from reference.milp import DEFAULT_GAP, Milp, Run
from reference.policy import PolicyLp
from reference.problems import Json

# Five-minute periods, up to a leap year.
HORIZONS = (1_054, 10_541, 105_408)
FRESH_PROCESSES = 3
# Neither side is run again once it has used this many seconds on a problem.
PATIENCE = 1.0
# A quick solve is repeated for about this many seconds, as long as HiGHS's runs take.
LEAST_SECONDS = 0.1
# A spell that short can fall wholly within one disturbance of the machine. So on a problem
# that HiGHS solves within QUICK seconds, the two sides take this many turns each.
TURNS = 7
QUICK = 0.05


class Timing(NamedTuple):
    """Cahn's answer, and its median times in seconds."""

    answer: Json
    warm: float
    fresh: float


def time_cahn(cahn: str, file: bytes, runs: int) -> Timing:
    firsts = [program.solve(cahn, file) for _ in range(FRESH_PROCESSES)]
    fresh = statistics.median(answer["solve_seconds"] for answer in firsts)
    repeat = max(1, min(runs, int(PATIENCE / fresh)), int(LEAST_SECONDS / fresh))
    answer = program.solve(cahn, file, repeat=repeat)
    return Timing(answer, answer["solve_seconds"], fresh)


def time_highs(problem: Json, answer: Json, options: argparse.Namespace) -> Run:
    has_states = any("states" in period for period in problem["periods"])
    model = PolicyLp(problem) if has_states else Milp(problem, is_lean=True)
    gap = DEFAULT_GAP
    if answer["status"] == "feasible" and answer["payoff"] != 0:
        gap = max(gap, (answer["bound"] - answer["payoff"]) / abs(answer["payoff"]))
    runs = [model.run(options.time_limit, gap)]
    while len(runs) < options.runs and sum(run.seconds for run in runs) < PATIENCE:
        runs.append(model.run(options.time_limit, gap))
    return runs[0]._replace(seconds=statistics.median(run.seconds for run in runs))


def time_both(file: bytes, options: argparse.Namespace) -> tuple[Timing, Run]:
    """The turn with the median ratio. Within one turn, both sides meet the same machine."""
    problem = json.loads(file)
    turns: list[tuple[Timing, Run]] = []
    while not turns or (len(turns) < TURNS and turns[0][1].seconds < QUICK):
        ours = time_cahn(options.cahn, file, options.runs)
        turns.append((ours, time_highs(problem, ours.answer, options)))
    turns.sort(key=lambda turn: turn[1].seconds / turn[0].warm)
    return turns[len(turns) // 2]


def outcome(answer: Json) -> str:
    if answer["status"] != "feasible":
        return str(answer["status"])
    gap = (answer["bound"] - answer["payoff"]) / max(abs(answer["bound"]), 1)
    return f"within {gap:.3%}"


def compare(files: Iterable[tuple[str, bytes]], options: argparse.Namespace) -> int:
    """Prints the table, and returns the number of problems that went wrong."""
    rows, faults = [], 0
    print(
        "| problem | periods | Cahn, ms | in a fresh process | HiGHS, ms "
        "| times faster | Cahn's plan |"
    )
    print("|---|--:|--:|--:|--:|--:|---|")
    for name, file in files:
        try:
            ours, theirs = time_both(file, options)
        except (program.NoAnswer, ValueError) as error:
            print(f"{name} is left out: {error}", file=sys.stderr)
            faults += 1
            continue
        verdict = outcome(ours.answer)
        if fault := program.disagreement(ours.answer, theirs):
            verdict, faults = f"DISAGREE: {fault}", faults + 1
        at_least = "" if theirs.is_finished else "over "
        periods = len(json.loads(file)["periods"])
        rows.append((name, ours.warm, theirs.seconds))
        print(
            f"| {name} | {periods:,} | {1e3 * ours.warm:,.3f} "
            f"| {1e3 * ours.fresh:,.3f} | {at_least}{1e3 * theirs.seconds:,.1f} "
            f"| {at_least}{theirs.seconds / ours.warm:,.0f} | {verdict} |",
            flush=True,
        )
    if rows:
        print()
        summarise("All", rows)
        desks = [row for row in rows if row[0] in desk.DESKS]
        if 0 < len(desks) < len(rows):
            summarise("The desk families", desks)
        print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")
    if options.chart:
        options.chart.write_text(chart.svg(rows), encoding="utf-8")
    return faults


def summarise(label: str, rows: list[tuple[str, float, float]]) -> None:
    ratios = [theirs / ours for _, ours, theirs in rows]
    mean = statistics.geometric_mean(ratios)
    print(
        f"{label}: geometric mean {mean:,.0f} times faster, least {min(ratios):,.0f}."
    )


def generated(options: argparse.Namespace) -> Iterable[tuple[str, bytes]]:
    cases: Iterable[tuple[str, Json]] = desk.cases(desk.ASSETS, options.seed)
    if not options.assets:
        cases = itertools.chain(
            desk.cases(desk.DESKS, options.seed),
            assets.cases(options.cahn, options.seed),
            desk.cases(desk.STATES, options.seed),
        )
    return ((name, json.dumps(problem).encode()) for name, problem in cases)


def peak_megabytes(cahn: str, file: bytes) -> float:
    """A child inherits its parent's peak, so a fresh, small interpreter starts this one."""
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.NamedTemporaryFile(suffix=".json") as saved:
        saved.write(file)
        saved.flush()
        command = [sys.executable, "-c", measure, cahn, "solve", saved.name, "--json"]
        unit = 1 if sys.platform == "darwin" else 1024
        return int(subprocess.check_output(command)) * unit / 1e6


def scaling(options: argparse.Namespace) -> None:
    print(
        "| five-minute periods | solve, ms | µs a period | peak memory, MB | status |"
    )
    print("|--:|--:|--:|--:|---|")
    for count in HORIZONS:
        file = json.dumps(desk.battery(options.seed, 1 / 12, count)).encode()
        answer, seconds, _ = time_cahn(options.cahn, file, options.runs)
        print(
            f"| {count:,} | {1e3 * seconds:,.2f} | {1e6 * seconds / count:.2f} "
            f"| {peak_megabytes(options.cahn, file):.0f} | {answer['status']} |"
        )


def batteries(options: argparse.Namespace) -> None:
    """What each of a battery's decisions costs in a backtest, with ever more of its limits."""
    print(
        "| battery | µs a decision | times a plain one | share of hindsight | proven |"
    )
    print("|---|--:|--:|--:|--:|")
    configs = {
        "plain": assets.PLAIN_BATTERY,
        "cycle limit": assets.CYCLE_LIMIT,
        "real": assets.REAL_BATTERY,
    }
    with tempfile.TemporaryDirectory() as folder:
        prices = options.prices or Path(folder) / "prices.csv"
        if not options.prices:
            generated = desk.power_prices(options.seed, 0.25, 48 + 96 * 182)[48:]
            assets.write_prices(prices, generated, timedelta(minutes=15))
        costs = []
        for name, config in configs.items():
            summary, seconds = assets.backtest(options.cahn, config, prices)
            costs.append(seconds / summary["periods"])
            print(
                f"| {name} | {1e6 * costs[-1]:,.0f} | {costs[-1] / costs[0]:.1f} "
                f"| {summary['share_captured']:.2%} "
                f"| {summary['statuses'].get('optimal', 0) / summary['periods']:.1%} |"
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "folder", nargs="?", type=Path, help="of problem files (default: generate some)"
    )
    add("--cahn", help="the program (default: build it with cargo)")
    add("--seed", type=int, default=1, help="for the generated prices")
    add(
        "--assets", action="store_true", help="generate cycle limits, ratchets and lots"
    )
    add(
        "--scaling",
        action="store_true",
        help="time Cahn alone, on ever longer horizons",
    )
    add("--batteries", action="store_true", help="time the decisions of backtests")
    add("--prices", type=Path, help="a price file for that (default: generate one)")
    add("--runs", type=int, default=51, help="the most runs of HiGHS for a median")
    add("--only", default="", help="time only the problems whose names contain this")
    add("--time-limit", type=float, default=60, help="seconds for each run of HiGHS")
    add("--chart", type=Path, help="write an SVG chart here")
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.json")) if options.folder else []
    if options.folder and not paths:
        parser.error(f"{options.folder} holds no .json file; name a folder of problems")
    if options.runs < 1 or options.time_limit <= 0:
        parser.error("--runs and --time-limit must be above 0")
    options.cahn = options.cahn or program.build()

    if options.batteries:
        batteries(options)
        return 0
    if options.scaling:
        scaling(options)
        return 0
    given = ((path.stem, path.read_bytes()) for path in paths)
    files = given if paths else generated(options)
    files = ((name, file) for name, file in files if options.only in name)
    return 1 if compare(files, options) else 0


if __name__ == "__main__":
    sys.exit(main())
