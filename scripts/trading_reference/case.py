"""A seeded store, and the messages and configuration that give it to the program."""

from __future__ import annotations

import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from asset_reference.case import ASSET, Table, as_toml

# An evening, so that a case's periods lie in two days.
START = datetime(2025, 1, 6, 20, tzinfo=UTC)
SIDES = ("buy", "sell")


@dataclass
class Store:
    """Quantities are for one period, and not rates."""

    periods: int
    hours: float
    capacity: float
    stock: float
    most: float
    efficiency: float = 1
    fee: float = 0
    wear: float = 0
    end_value: float = 0
    least: float = 0
    lot: float = 0
    min_run: int = 0
    daily_sales: float | None = None
    export_limit: float | None = None
    sun: list[float] = field(default_factory=list)
    outage: int | None = None

    def edge(self, period: float) -> datetime:
        return START + timedelta(hours=period * self.hours)

    def stamp(self, period: float) -> str:
        return self.edge(period).isoformat()

    def period_at(self, stamp: str) -> float:
        return (datetime.fromisoformat(stamp) - START) / timedelta(hours=self.hours)

    def span(self, period: int) -> Table:
        return {"start": self.stamp(period), "end": self.stamp(period + 1)}

    def clock(self, period: float) -> Table:
        span = {"from": self.stamp(0), "until": self.stamp(self.periods)}
        return {"type": "clock", "at": self.stamp(period), **span}

    def notices(self) -> list[Table]:
        """The messages that are known from the start."""
        messages: list[Table] = []
        if self.sun:
            messages.append(
                {
                    "type": "profile",
                    "name": "PV",
                    "issued_at": self.stamp(-200),
                    "start": self.stamp(0),
                    "step": f"{self.hours * 60:.0f}m",
                    "rates": [quantity / self.hours for quantity in self.sun],
                }
            )
        if self.outage is not None:
            messages.append(
                {"type": "outage", "asset": ASSET, **self.span(self.outage)}
            )
        return messages

    def configuration(self, market: Table) -> str:
        rate = self.most / self.hours
        sizes: Table = {"min_rate": self.least / self.hours}
        if self.lot:
            sizes["lot_rate"] = self.lot / self.hours
        terms: Table = {"max_rate": rate, "fee": self.fee, **sizes}
        asset: Table = {
            "period": f"{self.hours * 60:.0f}m",
            "horizon": "24h",
            "capacity": self.capacity,
            "initial_stock": self.stock,
            "buy_efficiency": self.efficiency,
            "sell_efficiency": self.efficiency,
            "degradation_cost": self.wear,
            "end_value": self.end_value,
            # A busy machine must not cut a solve short.
            "solve_budget": "30s",
        }
        if self.export_limit is not None:
            terms = {"max_rate": 1000, "fee": self.fee}
            asset["max_buy_rate"] = asset["max_sell_rate"] = rate
            asset["site"] = {
                "generation": "PV",
                "export_limit": self.export_limit / self.hours,
                "store": {"buy": sizes, "sell": sizes},
            }
        asset["vendors"] = {"v": {"market": "M", "buy": terms, "sell": terms}}
        if self.min_run:
            rule = {"kind": "min_run", "trade": "sell", "periods": self.min_run}
            asset["rules"] = [rule]
        if self.daily_sales is not None:
            asset["daily_limit"] = {"sold": self.daily_sales}
        return f"markets.M = {as_toml(market)}\nassets.{ASSET} = {as_toml(asset)}\n"


def seeded_store(draw: random.Random) -> Store:
    capacity = draw.choice([2, 3.5, 6])
    store = Store(
        periods=draw.randint(4, 8),
        hours=draw.choice([1, 1, 0.5]),
        capacity=capacity,
        stock=draw.choice([0, 1, capacity]),
        most=draw.choice([1, 2, 3]),
        efficiency=draw.choice([1, 0.9, 0.8]),
        fee=draw.choice([0, 0.5, 3]),
        wear=draw.choice([0, 2]),
        end_value=draw.choice([0, 0, 30]),
    )
    if draw.random() < 0.5:
        store.least = draw.choice([0.3, 0.5, 1])
        store.min_run = draw.choice([0, 2, 3])
    if draw.random() < 0.4:
        store.daily_sales = draw.choice([1.5, 2.5, 4])
    if draw.random() < 0.2:
        store.outage = draw.randrange(store.periods)
    if draw.random() < 0.25:
        store.export_limit = draw.choice([2, 4])
        store.sun = [draw.choice([0, 0.7, 2, 5]) for _ in range(store.periods)]
    elif draw.random() < 0.3:
        store.lot = 0.1
    return store
