#!/usr/bin/env python3
"""Rolls seeded assets through `cahn backtest`, and holds each against HiGHS.

Every price is known and the horizon reaches the end, so deciding one period at a time
must earn the optimum of the whole range, and break no rule on the way.
"""

from __future__ import annotations

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from asset_reference.case import ASSET, Case, Table
from asset_reference.generate import generate
from asset_reference.milp import AssetMilp

# Published quantities are rounded, and the MILP stops just short of a ratchet's step.
MONEY_SLACK = 0.006
OPTIMAL_SHORTFALL = 1e-6
FEASIBLE_SHORTFALL = 0.005
# Below this share of proven optima, the cases would be testing too little.
LEAST_OPTIMAL_SHARE = 0.6


class Fault(Exception):
    """The program disagrees with the reference."""


def backtest(cahn: str, case: Case, folder: Path) -> tuple[float, list[Table]] | None:
    """The profit and the decisions, or None if the configuration is refused."""
    decisions = folder / "decisions.jsonl"
    flags = [*case.write(folder), "--json", "--decisions", str(decisions)]
    command = [cahn, "backtest", *flags]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode == 2 and "config.toml" in run.stderr:
        (folder / "refusal").write_text(run.stderr)
        return None
    if run.returncode != 0:
        raise Fault(f"exit {run.returncode}: {' '.join(run.stderr.split())}")
    profit = json.loads(run.stdout)["assets"][ASSET]["profit"]
    return profit, [json.loads(line) for line in decisions.read_text().splitlines()]


def compare(
    milp: AssetMilp, presolve: str, profit: float, decisions: list[Table]
) -> str:
    """Names the outcome if the profit and the statuses fit the optimum."""
    optimum = milp.optimum(presolve)
    statuses = {decision["status"] for decision in decisions}
    meets_everything = statuses <= {"optimal", "feasible"}
    if optimum is None:
        if meets_everything:
            raise Fault("no plan exists, but no decision says so")
        return "impossible"
    if not meets_everything:
        raise Fault(f"a plan earns {optimum:.4f}, but the statuses are {statuses}")

    bound: float = decisions[0].get("bound") or decisions[0]["horizon_payoff"]
    if bound < optimum - OPTIMAL_SHORTFALL * abs(optimum) - MONEY_SLACK:
        raise Fault(f"the first bound is {bound:.4f}; the optimum is {optimum:.4f}")

    is_optimal = statuses == {"optimal"}
    share = OPTIMAL_SHORTFALL if is_optimal else FEASIBLE_SHORTFALL
    least = optimum - share * abs(optimum) - MONEY_SLACK
    most = optimum + OPTIMAL_SHORTFALL * abs(optimum) + MONEY_SLACK
    if not least <= profit <= most:
        raise Fault(
            f"it earns {profit:.4f} as {statuses}; the optimum is {optimum:.4f}"
        )
    return "optimal" if is_optimal else "feasible"


def check(cahn: str, case: Case, folder: Path) -> str:
    """The outcome of one case."""
    milp = AssetMilp(case)
    result = backtest(cahn, case, folder)
    if result is None:
        if milp.optimum() is not None:
            raise Fault(f"refused: {(folder / 'refusal').read_text().strip()}")
        return "impossible"

    profit, decisions = result
    if len(decisions) != len(case.periods):
        raise Fault(f"{len(decisions)} decisions for {len(case.periods)} periods")
    try:
        outcome = compare(milp, "on", profit, decisions)
    except Fault:
        # At these tolerances HiGHS's presolve now and then cuts the optimum off.
        outcome = compare(milp, "off", profit, decisions)
    if outcome != "impossible" and not milp.allows(decisions):
        raise Fault("the decisions break a rule")
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", help="the program")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="the first case's")
    parser.add_argument("--reserves", action="store_true", help="add products")
    parser.add_argument("--keep", type=Path, help="a folder for each fault's files")
    arguments = parser.parse_args()

    outcomes: Counter[str] = Counter()
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        case = generate(seed, arguments.reserves)
        try:
            with tempfile.TemporaryDirectory() as folder:
                outcomes[check(arguments.cahn, case, Path(folder))] += 1
        except Fault as fault:
            outcomes["fault"] += 1
            print(f"seed {seed} ({', '.join(case.features)}): {fault}", flush=True)
            if arguments.keep:
                kept = arguments.keep / str(seed)
                kept.mkdir(parents=True, exist_ok=True)
                flags = shlex.join(case.write(kept))
                (kept / "command").write_text(f"cahn backtest {flags}\n")

    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    if outcomes["optimal"] < LEAST_OPTIMAL_SHARE * arguments.count:
        print(f"fewer than {LEAST_OPTIMAL_SHARE:.0%} are proven optimal")
        return 1
    return 1 if outcomes["fault"] else 0


if __name__ == "__main__":
    sys.exit(main())
