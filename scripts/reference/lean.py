"""What a careful modeller leaves out of a MILP, because no best plan needs it.

At positive prices a battery or an order book is a linear program. Giving HiGHS binaries
there would flatter Cahn, so timings use these simplifications. Checks of correctness do not.
"""

from __future__ import annotations

import itertools
from collections import defaultdict

from .problems import Json, trades

Points = list[list[float]]
# Slopes that differ by less than this share are the same slope.
SAME_SLOPE = 1e-9


def needed_constraints(problem: Json) -> list[Json]:
    """The constraints of every period in which some constraint can change the optimum."""
    periods, constraints = problem["periods"], problem.get("constraints", [])
    by_period: dict[int, list[Json]] = defaultdict(list)
    for constraint in constraints:
        for index in {condition["period"] for condition in constraint["any_of"]}:
            by_period[index].append(constraint)
    needed = {
        index
        for index, own in by_period.items()
        if not is_linear(periods[index])
        or not all(is_implied_by_prices(it, periods[index]) for it in own)
    }
    return [it for it in constraints if it["any_of"][0]["period"] in needed]


def is_linear(period: Json) -> bool:
    has_steps = any(
        offer.get("min") or offer.get("fixed_cost") for _, _, offer in trades(period)
    )
    return not has_steps and not period.get("terms")


def price_of_stock(side: str, offer: Json) -> float:
    efficiency = offer.get("efficiency", 1)
    return float(
        offer.get("price", 0) * (efficiency if side == "sell" else 1 / efficiency)
    )


def is_implied_by_prices(constraint: Json, period: Json) -> bool:
    """Whether it only forbids a round trip that loses, or skipping a better offer."""
    conditions = constraint["any_of"]
    if len(conditions) != 2 or any("equals" not in it for it in conditions):
        return False
    first, second = conditions
    if first["period"] != second["period"] or second["equals"] != 0:
        return False
    side, other_side = ("buy" if "buy" in it else "sell" for it in conditions)
    if side != other_side:
        cheapest = min(price_of_stock("buy", it) for it in period["buy"].values())
        dearest = max(price_of_stock("sell", it) for it in period["sell"].values())
        return bool(first["equals"] == 0 and dearest <= cheapest)
    near, far = period[side][first[side]], period[side][second[side]]
    saving = price_of_stock(side, far) - price_of_stock(side, near)
    is_better = saving >= 0 if side == "buy" else saving <= 0
    return bool(first["equals"] == near["max"] and is_better)


def concave_lines(points: Points, low: float, high: float) -> Points | None:
    """A table from `low` to `high` as the least of lines `[value at 0, slope]`, if it is."""
    level = [[low - 1, points[0][1]]] if low < points[0][0] else []
    level += points + ([[high + 1, points[-1][1]]] if high > points[-1][0] else [])
    lines = [
        [
            first - left * (last - first) / (right - left),
            (last - first) / (right - left),
        ]
        for (left, first), (right, last) in itertools.pairwise(level)
        if right > low and left < high
    ]
    bends_down = all(
        after[1] <= before[1] + SAME_SLOPE * abs(before[1])
        for before, after in itertools.pairwise(lines)
    )
    return lines if lines and bends_down else None
