"""Reserve products in an asset's mixed-integer program, from docs/reserves.md."""

from __future__ import annotations

import itertools
from datetime import timedelta
from typing import Any

from .case import Case, Table
from .limits import physical_limits_of

DIRECTIONS = {"sell": ("up", "both"), "buy": ("down", "both")}
ACTIVATIONS = {"sell": "up", "buy": "down"}


def length(text: str) -> timedelta:
    """A generated length, which is in seconds."""
    return timedelta(seconds=int(text.removesuffix("s")))


class ReserveModel:
    """Each product's rate in each period, with what it earns."""

    def __init__(self, case: Case, model: Any) -> None:
        self.case = case
        self.model = model
        self.products: Table = case.asset.get("reserves", {})
        self.steps: dict[tuple[int, str], Any] = {}
        for name, product in self.products.items():
            self.add_blocks(name, product)

    def add_blocks(self, name: str, product: Table) -> None:
        """Only a block that lies wholly within the range can be sold."""
        block = length(product["block"])
        midnight = self.case.start.replace(hour=0)
        most = round(product["max_rate"] / product["step"])
        blocks = itertools.groupby(
            self.case.periods, lambda it: (self.case.edge(it) - midnight) // block
        )
        for _, members in blocks:
            periods = list(members)
            is_whole = len(periods) * self.case.period == block
            steps = self.model.addIntegral(0, most if is_whole else 0)
            self.steps.update({(period, name): steps for period in periods})

    def rate(self, period: int, name: str) -> Any:
        return self.products[name]["step"] * self.steps[period, name]

    def ready(self, side: str) -> list[str]:
        """The products that stand ready on a side."""
        return [
            name
            for name, product in self.products.items()
            if product["direction"] in DIRECTIONS[side]
        ]

    def activated(self, period: int, side: str) -> Any:
        """The quantity that expected activation sells or buys."""
        quantities = []
        for name in self.ready(side):
            share = self.products[name].get("activation", {}).get(ACTIVATIONS[side], 0)
            quantities.append(share * self.case.rate_units * self.rate(period, name))
        return self.model.qsum(quantities)

    def earnings(self, period: int) -> Any:
        prices = {market: prices[period] for market, prices in self.case.prices.items()}
        pay = [
            prices[product["market"]] * self.case.rate_units * self.rate(period, name)
            for name, product in self.products.items()
        ]
        wear = self.case.asset.get("degradation_cost", 0)
        sold, bought = (self.activated(period, side) for side in ("sell", "buy"))
        energy = (prices["M"] - wear) * sold - (prices["M"] + wear) * bought
        return self.model.qsum(pay) + energy

    def keep_deliverable(
        self, period: int, side: str, traded: Any, stocks: list[Any]
    ) -> None:
        """Leaves room on one side, in the rate and in the stock at both ends."""
        asset, names = self.case.asset, self.ready(side)
        if not names:
            return
        limits = physical_limits_of(self.case, period)
        own_rates = sum(it[side]["max_rate"] for it in asset["vendors"].values())
        greatest = min(own_rates, limits.rates.get(side, own_rates))
        held = self.model.qsum([self.rate(period, name) for name in names])
        self.model.addConstr(traded * (1 / self.case.rate_units) + held <= greatest)

        # With nothing held, a period may open outside its own bounds.
        holds_any = self.model.addBinary()
        self.model.addConstr(held <= own_rates * holds_any)
        relief = asset["capacity"] * (1 - holds_any)
        unit = self.case.period / self.case.rate_units
        energy = self.model.qsum(
            [
                length(self.products[name]["sustain"]) / unit * self.rate(period, name)
                for name in names
            ]
        )
        efficiency = asset.get(f"{side}_efficiency", 1)
        for stock in stocks:
            if side == "sell":
                lowest = limits.min_stock + energy * (1 / efficiency)
                self.model.addConstr(stock + relief >= lowest)
            else:
                highest = limits.max_stock - energy * efficiency
                self.model.addConstr(stock - relief <= highest)

    def fix(self, decisions: list[Table]) -> None:
        """Holds each rate at what was published. Rates that differ in a block leave no plan."""
        for period, name in self.steps:
            published = decisions[period]["reserves"][name]
            steps = round(published / self.products[name]["step"], 6)
            self.model.addConstr(self.steps[period, name] == steps)
