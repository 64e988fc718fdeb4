"""A period's bounds on stock and rates, from the settings, the calendar and the notices."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .case import Case, Table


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


def limits_of(case: Case, period: int) -> Limits:
    asset = case.asset
    limits = Limits(0, asset["capacity"])
    limits.tighten(asset)

    day = case.stamp(period)[:10]
    end = case.stamp(period + 1)
    for entry in asset.get("calendar", []):
        if "by" in entry:
            applies = end == f"{entry['by']}T00:00:00Z"
        else:
            applies = entry["from"] <= day <= entry["to"]
        if applies:
            limits.tighten(entry)

    if end == asset.get("contract_end"):
        final = asset["final_stock"]
        limits.tighten({"min_stock": final, "max_stock": final})
    for notice in case.notices:
        limits.tighten(asked_by(notice, case.stamp(period), end))
    return limits


def asked_by(notice: Table, start: str, end: str) -> Table:
    """What a notice asks of the period from `start` to `end`."""
    if notice["type"] == "target":
        bounds = {
            "at_least": ["min_stock"],
            "at_most": ["max_stock"],
            "equals": ["min_stock", "max_stock"],
        }[notice["relation"]]
        return dict.fromkeys(bounds, notice["stock"]) if notice["at"] == end else {}
    if not notice["start"] <= start < notice["end"]:
        return {}
    if notice["type"] == "outage":
        sides = [notice["side"]] if "side" in notice else ["buy", "sell"]
        return {f"max_{side}_rate": 0 for side in sides}
    return notice
