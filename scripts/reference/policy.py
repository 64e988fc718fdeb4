"""A problem with market states as a linear program, for HiGHS.

A MILP would need a copy of the plan for every path of states. Where every size is whole,
a best policy keeps to whole stocks, and Bellman's equations over them are a linear program
that grows only in proportion to the horizon. That is the best model HiGHS can be given.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from .milp import Model
from .problems import Json


class PolicyLp(Model):
    """Minimises the opening value, with each value at least that of every action."""

    def __init__(self, problem: Json) -> None:
        super().__init__()
        require_whole_and_plain(problem)
        periods = problem["periods"]
        stocks = range(int(max(period["stock"]["max"] for period in periods)) + 1)
        # By the state of the period before, then by the stock that it closed with.
        expected: list[list[Any]] = [[0 for _ in stocks] for _ in states(periods[-1])]
        for period in reversed(periods):
            seen = [
                [self.best(period, state, stock, after) for stock in stocks]
                for state, after in zip(states(period), expected, strict=True)
            ]
            expected = [
                [self.mean(chances, [row[stock] for row in seen]) for stock in stocks]
                for chances in period["transitions"]
            ]
        self.model.setObjective(expected[0][int(problem["initial_stock"])])

    def best(self, period: Json, state: Json, stock: int, after: list[Any]) -> Any:
        value = self.model.addVariable(-math.inf, math.inf)
        for closing, cash in actions(period, state, stock):
            self.model.addConstr(value - after[closing] >= cash)
        return value

    def mean(self, chances: list[float], values: list[Any]) -> Any:
        mean = self.model.addVariable(-math.inf, math.inf)
        terms = [
            chance * it for chance, it in zip(chances, values, strict=True) if chance
        ]
        self.model.addConstr(mean == self.model.qsum(terms))
        return mean


def states(period: Json) -> list[Json]:
    return list(period["states"])


def actions(period: Json, state: Json, stock: int) -> Iterator[tuple[int, float]]:
    """Each closing stock in reach, with the cash for getting there."""
    lowest = max(0, stock - int(period["sell"]["spot"]["max"]))
    highest = min(
        int(period["stock"]["max"]), stock + int(period["buy"]["spot"]["max"])
    )
    for closing in range(lowest, highest + 1):
        price = state["buy" if closing > stock else "sell"]["spot"]
        yield closing, price * (stock - closing)


def require_whole_and_plain(problem: Json) -> None:
    for period in problem["periods"]:
        parts = [
            period["stock"],
            *(period.get(s, {}).get("spot", {}) for s in ("buy", "sell")),
        ]
        is_plain = all(
            part.keys() == {"max"} and part["max"] % 1 == 0 for part in parts
        )
        has_spread = "states" in period and all(
            state["sell"]["spot"] <= state["buy"]["spot"] for state in states(period)
        )
        if not (is_plain and has_spread) or problem.get("constraints"):
            raise ValueError(
                "the peer takes market states only for one vendor, `spot`, in whole sizes"
            )
