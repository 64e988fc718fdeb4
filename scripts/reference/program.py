"""Running `cahn solve`, and holding its answer against HiGHS's."""

from __future__ import annotations

import json
import math
import subprocess
from pathlib import Path

from .milp import Run
from .problems import Json

EXIT_BAD_INPUT = 2
EXIT_INFEASIBLE = 3
EXIT_PAST_LIMIT = 4


class NoAnswer(Exception):
    """The program ended with neither a plan nor a proof that there is none."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(f"exit {code}: {message}")
        self.is_refusal = code in (EXIT_BAD_INPUT, EXIT_PAST_LIMIT)


def build() -> str:
    """Builds the release program, and returns its path."""
    command = [
        "cargo",
        "build",
        "--release",
        "--bin",
        "cahn",
        "--message-format=json-render-diagnostics",
    ]
    lines = subprocess.check_output(command, cwd=Path(__file__).parent).splitlines()
    paths = [json.loads(line).get("executable") for line in lines]
    return str(next(filter(None, paths)))


def solve(cahn: str, problem: bytes, solver: str = "auto", repeat: int = 1) -> Json:
    """The answer of a fresh process, which solves the problem `repeat` times."""
    command = [cahn, "solve", "-", "--json", "--solver", solver, f"--repeat={repeat}"]
    run = subprocess.run(
        command, input=problem, capture_output=True, check=False, timeout=300
    )
    if run.returncode not in (0, EXIT_INFEASIBLE):
        raise NoAnswer(run.returncode, run.stderr.decode(errors="replace").strip())
    answer: Json = json.loads(run.stdout)
    return answer


def disagreement(answer: Json, run: Run) -> str | None:
    """Each side's plan must earn no more than the other side's bound."""
    if answer["status"] == "infeasible":
        return None if run.payoff == -math.inf else f"HiGHS earns {run.payoff}"
    payoff, bound = answer["payoff"], answer["bound"]
    slack = 1e-6 * abs(payoff) + 0.005
    if payoff <= run.bound + slack and run.payoff <= bound + slack:
        return None
    return f"Cahn has {payoff} to {bound}, and HiGHS {run.payoff} to {run.bound}"
