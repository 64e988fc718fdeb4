"""Seeded random problem files, a family for each addition to the paper's model."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterator
from typing import Any

Json = dict[str, Any]
SIDES = ("sell", "buy")


def trades(period: Json) -> Iterator[tuple[str, str, Json]]:
    for side in SIDES:
        for vendor, offer in period.get(side, {}).items():
            yield side, vendor, offer


class Generator:
    """A random problem in the paper's model, and a method for each addition to it."""

    def __init__(self, seed: str) -> None:
        self.random = random.Random(seed)
        self.whole = self.chance(0.3)
        self.capacity = self.size(4, 10)
        self.periods = [self.period() for _ in range(self.random.randint(3, 12))]
        self.constraints: list[Json] = []
        self.problem: Json = {
            "initial_stock": self.size(0, self.capacity),
            "periods": self.periods,
            "constraints": self.constraints,
        }
        if self.chance(0.6):
            for index in range(len(self.periods)):
                self.rule([(index, side, "a", "equals", 0) for side in SIDES])
        for _ in range(self.random.randint(0, 4)):
            self.random_rule()

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def size(self, low: float, high: float) -> float:
        return round(self.random.uniform(low, high), 0 if self.whole else 2)

    def money(self, low: float, high: float) -> float:
        return round(self.random.uniform(low, high), 2)

    def period(self) -> Json:
        least = self.size(0, 2) if self.chance(0.1) else 0
        period: Json = {"stock": {"min": least, "max": self.capacity}}
        price = self.money(-30, 90)
        for side in SIDES:
            vendors = "ab" if self.chance(0.25) else "a"
            period[side] = {vendor: self.offer(price) for vendor in vendors}
        return period

    def offer(self, price: float) -> Json:
        offer = {"max": self.size(1, 4), "price": self.money(price - 5, price + 5)}
        if self.chance(0.3):
            offer["min"] = self.size(0, offer["max"])
        if self.chance(0.3):
            offer["fixed_cost"] = self.money(0, 25)
        if not self.whole and self.chance(0.6):
            offer["efficiency"] = round(self.random.uniform(0.75, 1), 3)
        return offer

    def rule(self, conditions: list[tuple[int, str, str, str, float]]) -> Json:
        any_of = [
            {"period": period, side: vendor, relation: bound}
            for period, side, vendor, relation, bound in conditions
        ]
        self.constraints.append({"any_of": any_of})
        return self.constraints[-1]

    def random_rule(self) -> Json:
        first, conditions = self.random.randrange(len(self.periods)), []
        for _ in range(self.random.randint(2, 3)):
            index = min(first + self.random.randint(0, 2), len(self.periods) - 1)
            side, vendor, offer = self.random.choice(list(trades(self.periods[index])))
            relation = self.random.choice(["equals", "at_most", "at_least"])
            bound = self.random.choice([0, offer["max"], self.size(0, offer["max"])])
            conditions.append((index, side, vendor, relation, bound))
        return self.rule(conditions)

    def some_stocks(self, key: str, value: Callable[[], object]) -> None:
        for period in self.periods:
            if self.chance(0.6):
                period["stock"][key] = value()

    def table(self, value: Callable[[], float]) -> list[list[float]]:
        count = self.random.randint(1, 5)
        stocks = sorted({self.size(0, self.capacity) for _ in range(count)})
        return [[stock, value()] for stock in stocks]

    def ratchets(self, kind: str) -> None:
        for key in ("max_rise", "max_fall"):
            self.some_stocks(key, lambda: {kind: self.table(lambda: self.size(0, 4))})

    def keep_ratchets_one_sided(self) -> None:
        """Cahn takes a ratchet only in a period that cannot both sell and buy."""
        for index, period in enumerate(self.periods):
            if period["stock"].keys() & {"max_rise", "max_fall"}:
                for pair in itertools.product(*(period[side] for side in SIDES)):
                    sides = zip(SIDES, pair, strict=True)
                    self.rule([(index, s, v, "equals", 0) for s, v in sides])

    def loss(self) -> None:
        self.some_stocks("loss", lambda: self.random.choice([0.001, 0.02, 0.1, 0.5]))

    def inflow(self) -> None:
        self.some_stocks("inflow", lambda: self.size(0, 2))

    def demand(self) -> None:
        self.some_stocks("demand", lambda: self.size(0, 2))

    def spill(self) -> None:
        self.some_stocks("inflow", lambda: self.size(0, 4))
        self.some_stocks("max_spill", lambda: self.size(0, 6))

    def holding_cost(self) -> None:
        self.some_stocks("holding_cost", lambda: self.money(-4, 8))

    def step_ratchets(self) -> None:
        self.ratchets("steps")

    def linear_ratchets(self) -> None:
        self.ratchets("linear")

    def lots(self) -> None:
        sizes = [1, 2] if self.whole else [0.1, 0.25, 0.5, 1]
        for period in self.periods:
            for _, _, offer in trades(period):
                if self.chance(0.7):
                    offer["lot"] = self.random.choice(sizes)

    def value_curves(self) -> None:
        self.some_stocks("value", lambda: self.table(lambda: self.money(-40, 80)))

    def penalties(self) -> None:
        for _ in range(self.random.randint(2, 6)):
            self.random_rule()["penalty"] = self.money(0, 60)

    def caps(self) -> None:
        count, caps = len(self.periods), []
        for _ in range(self.random.randint(1, 4)):
            start = self.random.randrange(count - 1)
            end = self.random.randint(start + 2, count)
            cap: Json = {"start": start, "end": end, "max": self.size(0, end - start)}
            side = self.random.choice([*SIDES, None])
            caps.append(cap | {"side": side} if side else cap)
        self.problem["caps"] = caps

    def terms(self, variables: int) -> None:
        for period in self.periods:
            names = [("stock", ""), *((s, v) for s, v, _ in trades(period))]
            chosen = self.random.sample(names, variables)
            forms: list[Json] = []
            for _ in range(self.random.randint(1, 3)):
                forms.append({"constant": self.money(-30, 10)})
                for key, vendor in chosen:
                    if vendor:
                        forms[-1].setdefault(key, {})[vendor] = self.money(-20, 20)
                    else:
                        forms[-1][key] = self.money(-10, 10)
            period.setdefault("terms", []).append({"max_of": forms})

    def max_of(self) -> None:
        self.terms(1)

    def joint_max_of(self) -> None:
        self.terms(2)

    def tiers(self) -> None:
        side = self.random.choice(SIDES)
        for index, period in enumerate(self.periods):
            price = period[side]["a"]["price"]
            names = [f"tier{tier}" for tier in range(self.random.randint(2, 4))]
            period[side] |= {name: self.offer(price) for name in names}
            for lower, upper in itertools.pairwise(names):
                full = (index, side, lower, "equals", period[side][lower]["max"])
                self.rule([full, (index, side, upper, "equals", 0)])

    def linear_caps(self) -> None:
        """Caps on a store that is a linear program, or is one but for its ratchets."""
        self.constraints.clear()
        self.periods += [self.period() for _ in range(self.random.randint(0, 24))]
        for index, period in enumerate(self.periods):
            self.make_linear(index, period)
        additions = [self.loss, self.inflow, self.demand, self.holding_cost]
        additions += [self.tapers, self.tapers, self.concave_values, self.deliveries]
        additions += [self.linear_ratchets, self.step_ratchets]
        for addition in self.random.sample(additions, self.random.randint(0, 3)):
            addition()
        if self.chance(0.5):
            self.daily_caps()
        else:
            self.caps()

    def make_linear(self, index: int, period: Json) -> None:
        price = self.money(-15, 90)
        period["stock"]["min"] = 0
        for side, sign in (("buy", 1), ("sell", -1)):
            for offer in period[side].values():
                offer.pop("min", None)
                offer.pop("fixed_cost", None)
                offer["price"] = round(price + sign * self.money(0, 3), 2)
        if price < 0 or self.chance(0.5):
            period |= {side: {"a": period[side]["a"]} for side in SIDES}
            self.rule([(index, side, "a", "equals", 0) for side in SIDES])

    def tapers(self) -> None:
        """Rates that fall toward a full store, and toward an empty one."""
        knee = round(self.capacity * self.random.uniform(0.3, 0.9), 2)
        rise = [[knee, self.size(2, 4)], [self.capacity, self.size(0, 2)]]
        fall = [[0, self.size(0, 2)], [knee, self.size(2, 4)]]
        for period in self.periods:
            period["stock"] |= {
                "max_rise": {"linear": rise},
                "max_fall": {"linear": fall},
            }

    def concave_values(self) -> None:
        def peak() -> list[list[float]]:
            at = round(self.capacity * self.random.uniform(0.1, 0.9), 2)
            return [
                [0, 0],
                [at, self.money(20, 60)],
                [self.capacity, self.money(-20, 20)],
            ]

        self.some_stocks("value", peak)

    def deliveries(self) -> None:
        for index in self.random.sample(range(len(self.periods)), 2):
            side = self.random.choice(SIDES)
            self.rule([(index, side, "a", "at_least", self.size(0, 1))])

    def daily_caps(self) -> None:
        count, length = len(self.periods), self.random.randint(2, 6)
        self.problem["caps"] = [
            {"start": start, "end": min(start + length, count), "side": side}
            | {"max": self.size(1, length)}
            for side in self.random.sample(SIDES, self.random.randint(1, 2))
            for start in range(0, count, length)
        ]

    def mixed(self) -> None:
        for addition in self.random.sample(ADDITIONS, 4):
            addition(self)


ADDITIONS = [
    Generator.loss,
    Generator.inflow,
    Generator.demand,
    Generator.spill,
    Generator.holding_cost,
    Generator.step_ratchets,
    Generator.linear_ratchets,
    Generator.lots,
    Generator.value_curves,
    Generator.penalties,
    Generator.caps,
    Generator.max_of,
    Generator.tiers,
]
COMBINATIONS = [Generator.joint_max_of, Generator.linear_caps, Generator.mixed]
FAMILIES = {family.__name__: family for family in [*ADDITIONS, *COMBINATIONS]}


def generate(family: str, seed: int) -> Json:
    generator = Generator(f"{family} {seed}")
    FAMILIES[family](generator)
    generator.keep_ratchets_one_sided()
    return generator.problem
