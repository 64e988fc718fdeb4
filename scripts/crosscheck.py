#!/usr/bin/env python3
"""Check `cahn solve` against an independent MILP, on seeded random problems.

Each family of problems uses one addition to the paper's model, and `mixed` uses
several at once. `--assets` checks them at full size instead, on generated prices.
Needs `pip install highspy`.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections import Counter
from pathlib import Path

from reference import desk, program
from reference.milp import Milp
from reference.problems import FAMILIES, Json, generate

# How far below the optimum a plan may earn, as a share of it, by its status.
SHORTFALLS = {"optimal": 0.0, "feasible": 2e-3}
ROUNDING = 1e-6
MONEY_SLACK = 1e-5
# The steps' gap moves the MILP's optimum by about a thousand times itself.
STEPS_SLACK = 1e-3
# The least share of a family's plans that must be proven optimal. A solver that gave up
# early would pass every other test here.
LEAST_OPTIMAL_SHARE = 0.9


def fault(problem: Json, answer: Json, optimum: float | None) -> str | None:
    """What is wrong with Cahn's answer, if anything."""
    if (optimum is None) != (answer["status"] == "infeasible"):
        return f"{answer['status']}, but the optimum is {optimum}"
    if optimum is None:
        return None
    payoff, bound = answer["payoff"], answer["bound"]
    has_steps = '"steps"' in json.dumps(problem)
    slack = ROUNDING * abs(optimum) + (STEPS_SLACK if has_steps else MONEY_SLACK)
    allowed = slack + SHORTFALLS[answer["status"]] * abs(optimum)
    if -slack <= optimum - payoff <= allowed and optimum <= bound + slack:
        return None
    return f"{answer['status']} with {payoff} and bound {bound}, not {optimum}"


def check(problem: Json, cahn: str, solver: str) -> tuple[str, str | None]:
    """Cahn's status for the problem, and what is wrong with its answer."""
    try:
        answer = program.solve(cahn, json.dumps(problem).encode(), solver)
    except program.NoAnswer as error:
        may_refuse = solver != "auto" and error.is_refusal
        return ("refused", None) if may_refuse else ("failed", str(error))
    found = fault(problem, answer, Milp(problem).optimum("on"))
    # At these tolerances HiGHS's presolve now and then cuts off the optimum.
    if found:
        found = fault(problem, answer, Milp(problem).optimum("off"))
    return answer["status"], found


def too_few_proofs(statuses: Counter[str]) -> str | None:
    plans = statuses["optimal"] + statuses["feasible"]
    if plans == 0 and not statuses["refused"]:
        return "no problem had a plan, so no plan was checked"
    if statuses["optimal"] < LEAST_OPTIMAL_SHARE * plans:
        return f"only {statuses['optimal']} of {plans} plans are proven optimal"
    return None


def check_assets(cahn: str, seed: int) -> int:
    """HiGHS cannot prove all of these in good time, so its plan and bound are used."""
    faults = 0
    for name, problem in desk.cases(desk.ASSETS, seed):
        answer = program.solve(cahn, json.dumps(problem).encode())
        run = Milp(problem).run(limit=20)
        found = program.disagreement(answer, run)
        least = run.payoff - SHORTFALLS["feasible"] * abs(run.payoff)
        if not found and answer["payoff"] < least:
            found = f"{answer['payoff']} is too far below {run.payoff}"
        if run.payoff == -math.inf:
            print(f"{name}: HiGHS found no plan in time, so only its bound is checked")
        faults += found is not None
        print(
            f"{name}: {answer['status']} {answer['payoff']:.2f} to {answer['bound']:.2f} "
            f"in {answer['solve_seconds']:.4f} s; HiGHS {run.payoff:.2f} to "
            f"{run.bound:.2f} in {run.seconds:.2f} s",
            f"FAULT: {found}" if found else "",
            flush=True,
        )
    return faults


def check_family(family: str, options: argparse.Namespace) -> int:
    """Returns the number of faults."""
    faults = 0
    statuses: Counter[str] = Counter()
    for seed in range(options.seed, options.seed + options.cases):
        problem = generate(family, seed)
        status, found = check(problem, options.cahn, options.solver)
        statuses[status] += 1
        if found:
            faults += 1
            print(f"FAULT in {family} {seed}: {found}")
        if found and options.save:
            options.save.mkdir(parents=True, exist_ok=True)
            (options.save / f"{family}-{seed}.json").write_text(json.dumps(problem))
    tally = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    print(f"{family}: {tally}", flush=True)
    if found := too_few_proofs(statuses):
        faults += 1
        print(f"FAULT in {family}: {found}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", nargs="?", help="the program (default: build it)")
    parser.add_argument("--cases", type=int, default=25, help="problems per family")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--family", action="append", choices=FAMILIES)
    parser.add_argument("--solver", default="auto", help="a named one may refuse")
    parser.add_argument("--save", type=Path, help="a folder for failing problems")
    parser.add_argument("--assets", action="store_true", help="full-size problems")
    options = parser.parse_args()
    options.cahn = options.cahn or program.build()
    if options.assets:
        return 1 if check_assets(options.cahn, options.seed) else 0

    faults = sum(check_family(it, options) for it in options.family or FAMILIES)
    print(f"{faults} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
