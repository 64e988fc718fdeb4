"""A period's bounds on stock and rates, from the settings, the calendar and the notices."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .case import Case, Table

BOUNDS = {
    "at_least": ["min_stock"],
    "at_most": ["max_stock"],
    "equals": ["min_stock", "max_stock"],
}


@dataclass
class Limits:
    """`rates` are for all of a side's vendors together."""

    min_stock: float
    max_stock: float
    rates: dict[str, float] = field(default_factory=dict)

    def tighten(self, keys: Table) -> None:
        self.min_stock = max(self.min_stock, keys.get("min_stock", 0))
        for key in ("max_stock", "capacity"):
            self.max_stock = min(self.max_stock, keys.get(key, math.inf))
        for side in ("buy", "sell"):
            if (rate := keys.get(f"max_{side}_rate")) is not None:
                self.rates[side] = min(rate, self.rates.get(side, math.inf))


def physical_limits_of(case: Case, period: int) -> Limits:
    """What the settings, the seasons, outages and deratings allow."""
    limits = Limits(0, case.asset["capacity"])
    limits.tighten(case.asset)
    start = case.stamp(period)
    for entry in case.asset.get("calendar", []):
        if "from" in entry and entry["from"] <= start[:10] <= entry["to"]:
            limits.tighten(entry)
    for notice in case.notices:
        if "start" in notice and notice["start"] <= start < notice["end"]:
            limits.tighten(allowed_by(notice))
    return limits


def limits_of(case: Case, period: int) -> Limits:
    """The same, with the deadlines, targets and final stock that fall due as it ends."""
    limits = physical_limits_of(case, period)
    end = case.stamp(period + 1)
    for entry in case.asset.get("calendar", []):
        if "by" in entry and end == f"{entry['by']}T00:00:00Z":
            limits.tighten(entry)
    if end == case.asset.get("contract_end"):
        limits.tighten(dict.fromkeys(BOUNDS["equals"], case.asset["final_stock"]))
    for notice in case.notices:
        if notice.get("at") == end:
            limits.tighten(dict.fromkeys(BOUNDS[notice["relation"]], notice["stock"]))
    return limits


def allowed_by(notice: Table) -> Table:
    """The limits of an outage or a derating."""
    if notice["type"] == "outage":
        sides = [notice["side"]] if "side" in notice else ["buy", "sell"]
        return {f"max_{side}_rate": 0 for side in sides}
    return notice
