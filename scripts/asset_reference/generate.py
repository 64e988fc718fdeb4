"""Seeded assets, each of which combines two to five features."""

from __future__ import annotations

import random
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from .case import ASSET, Case, Table

SIDES = ("buy", "sell")

# A period, and the hour at which the first starts, so that most cases cross a midnight.
CLOCKS = [(timedelta(minutes=15), 23), (timedelta(hours=1), 21)]
LONG_CLOCKS = [(timedelta(hours=6), 12), (timedelta(days=1), 0)]


class Builder:
    """Adds features to a plain store, one method for each."""

    def __init__(self, seed: int, is_seasonal: bool) -> None:
        self.random = random.Random(seed)
        period, hour = self.random.choice(
            LONG_CLOCKS if is_seasonal else CLOCKS + LONG_CLOCKS
        )
        self.count = self.random.randint(4, 9)
        self.capacity = self.random.choice([10, 40, 100, 200])
        seconds = int(period.total_seconds())
        self.asset: Table = {
            "period": f"{seconds}s",
            "horizon": f"{seconds * self.count}s",
            "rates_per": "day" if period.days else "hour",
            "capacity": self.capacity,
            "initial_stock": self.stock(0, 10),
            "end_value": 0,
        }
        start = datetime(2026, 3, 10, hour, tzinfo=UTC)
        self.case = Case(seed, start, period, {"M": self.prices()}, self.asset)
        self.spot: Table = {side: {"max_rate": self.rate(2, 6)} for side in SIDES}
        self.asset["vendors"] = {"spot": {"market": "M", **self.spot}}

    def prices(self) -> list[float]:
        lowest = -30 if self.random.random() < 0.25 else 5
        return [self.random.randint(lowest, 100) for _ in range(self.count)]

    def stock(self, low: int, high: int) -> float:
        """Tenths of the capacity: round numbers, so that plans land on edges."""
        return self.random.randint(low, high) * self.capacity / 10

    def rate(self, low: int, high: int) -> float:
        """A rate that moves so many tenths of the capacity in a period."""
        return round(self.stock(low, high) / self.case.rate_units, 3)

    def side(self) -> str:
        return self.random.choice(SIDES)

    def share_of_rate(self, side: str, share: float) -> float:
        return float(round(self.spot[side]["max_rate"] * share, 3))

    def rule(self, kind: str, **keys: object) -> None:
        self.asset.setdefault("rules", []).append({"kind": kind, **keys})

    def notice(self, kind: str, **keys: object) -> None:
        self.case.notices.append({"type": kind, "asset": ASSET, **keys})

    def interval(self) -> Table:
        first = self.random.randrange(self.count)
        last = self.random.randint(first + 1, min(first + 3, self.count))
        return {"start": self.case.stamp(first), "end": self.case.stamp(last)}

    def later_day(self) -> str:
        """A day that begins inside the case."""
        edges = map(self.case.edge, range(1, self.count))
        day = self.random.choice([edge for edge in edges if edge.hour == 0])
        return day.strftime("%Y-%m-%d")

    def switched_trade(self) -> str:
        """A trade with a least rate, so that running is more than a vanishing trade."""
        side = self.side()
        self.spot[side].setdefault("min_rate", self.share_of_rate(side, 0.25))
        return side

    def ratchet_table(self) -> list[Table]:
        tenths = sorted(self.random.sample(range(1, 11), self.random.randint(1, 3)))
        return [
            {
                "stock": tenth * self.capacity / 10,
                "injection": self.rate(0 if tenth else 1, 5),
                "withdrawal": self.rate(1 if tenth else 0, 5),
            }
            for tenth in [0, *tenths]
        ]

    def step_ratchets(self) -> None:
        self.asset["ratchets"] = {"table": self.ratchet_table()}

    def interpolated_ratchets(self) -> None:
        self.asset["ratchets"] = {"interpolate": True, "table": self.ratchet_table()}

    def self_discharge(self) -> None:
        self.asset["self_discharge"] = self.random.choice([0.001, 0.01, 0.05])

    def efficiencies(self) -> None:
        for side in SIDES:
            self.asset[f"{side}_efficiency"] = self.random.choice([0.8, 0.9, 0.94, 1])

    def fuel(self) -> None:
        self.spot[self.side()]["fuel"] = self.random.choice([0.01, 0.025])

    def final_stock(self) -> None:
        self.asset["contract_end"] = self.case.stamp(self.count)
        self.asset["final_stock"] = self.stock(1, 6) * self.random.randint(0, 1)

    def deadline(self) -> None:
        bound = self.random.choice(
            [{"min_stock": self.stock(3, 7)}, {"max_stock": self.stock(2, 6)}]
        )
        self.asset.setdefault("calendar", []).append({"by": self.later_day(), **bound})

    def season(self) -> None:
        day = self.later_day()
        limit = self.random.choice(
            [
                {f"max_{self.side()}_rate": self.rate(0, 2)},
                {"max_stock": self.stock(7, 9)},
                {"min_stock": self.stock(1, 2)},
            ]
        )
        self.asset.setdefault("calendar", []).append({"from": day, "to": day, **limit})

    def least_stock(self) -> None:
        least = self.stock(1, 2)
        self.asset["min_stock"] = least
        self.asset["initial_stock"] = max(least, self.asset["initial_stock"])

    def inflow(self) -> None:
        self.asset["inflow_rate"] = self.rate(1, 2)

    def demand(self) -> None:
        self.asset["demand_rate"] = self.rate(1, 1)

    def running_costs(self) -> None:
        self.asset["degradation_cost"] = self.random.randint(0, 4)
        holding_cost = self.random.choice([-1, 1, 2]) / self.case.rate_units
        self.asset["holding_cost"] = round(holding_cost, 3)
        self.spot[self.side()]["fee"] = self.random.randint(-1, 3)

    def fixed_cost(self) -> None:
        self.spot[self.side()]["fixed_cost"] = self.stock(5, 40)

    def start_cost(self) -> None:
        self.spot[self.switched_trade()]["start_cost"] = self.stock(5, 40)

    def least_rate(self) -> None:
        side = self.side()
        self.spot[side]["min_rate"] = self.share_of_rate(side, 0.6)

    def lots(self) -> None:
        self.spot[self.side()]["lot"] = self.capacity / self.random.choice([10, 20])

    def second_vendor(self) -> None:
        self.case.prices["N"] = self.prices()
        trades = {side: {"max_rate": self.rate(1, 4)} for side in SIDES}
        self.asset["vendors"]["other"] = {"market": "N", **trades}
        if self.random.random() < 0.6:
            self.asset[f"max_{self.side()}_rate"] = self.rate(4, 6)
        if self.random.random() < 0.3:
            self.rule("exclusive", trades=["sell.spot", "sell.other"])

    def both_at_once(self) -> None:
        self.asset["buy_and_sell_at_once"] = True

    def daily_limit(self) -> None:
        key = self.random.choice(["sold", "bought", "throughput", "cycles"])
        limit = self.random.choice([0.5, 0.8]) if key == "cycles" else self.stock(3, 9)
        self.asset["daily_limit"] = {key: limit}

    def min_run(self) -> None:
        trade = f"{self.switched_trade()}.spot"
        self.rule("min_run", trade=trade, periods=self.random.randint(2, 3))

    def min_idle(self) -> None:
        trade = f"{self.switched_trade()}.spot"
        self.rule("min_idle", trade=trade, periods=self.random.randint(2, 3))

    def rest(self) -> None:
        trade = self.random.choice(["buy.spot", "sell.spot", "sell", "any"])
        self.rule("rest", trade=trade, every=self.random.randint(2, 3))

    def pause(self) -> None:
        self.rule("pause", periods=self.random.randint(1, 2))

    def power_settings(self) -> None:
        side = self.side()
        rates = [self.share_of_rate(side, share) for share in (0.3, 0.65, 1)]
        self.rule(
            "power_settings",
            trade=f"{side}.spot",
            rates=rates,
            max_step=1,
            ramp_from_idle=self.random.random() < 0.5,
        )

    def tiers(self) -> None:
        side = self.side()
        second = {
            "fee": self.random.choice([-3, 4]),
            "fixed_cost": self.stock(0, 9),
        }
        first = {"up_to_rate": self.share_of_rate(side, 0.6)}
        self.rule("tiers", trade=f"{side}.spot", tiers=[first, second])

    def batches(self) -> None:
        self.rule(
            "batches",
            trade=f"{self.side()}.spot",
            size=self.capacity / 10,
            max_count=self.random.randint(2, 6),
            cost=self.stock(2, 10),
            full=self.random.random() < 0.5,
        )

    def cool_down(self) -> None:
        gentle = {"trade": "sell.spot", "at_most": self.share_of_rate("sell", 0.5)}
        offset = self.random.randint(1, 2)
        no_purchase = {"offset": offset, "trade": "buy.spot", "equals": 0}
        self.rule("any_of", conditions=[gentle, no_purchase])

    def leave_room_for_runs(self) -> None:
        """Lengthens a `rest` that no `min_run` would fit into. The manual refuses those."""
        rules = self.asset.get("rules", [])
        runs = [rule["periods"] for rule in rules if rule["kind"] == "min_run"]
        for rule in rules:
            if rule["kind"] == "rest":
                rule["every"] = max(rule["every"], 1 + max(runs, default=0))

    def reserves(self, count: int) -> None:
        """Adds products. All of a case's blocks divide one another."""
        period = self.case.period
        for number in range(count):
            direction = self.random.choice(["up", "down", "both"])
            step = self.share_of_rate("sell", self.random.choice([0.1, 0.15, 0.25]))
            step = min(step, self.share_of_rate("buy", 0.5))
            block = period * (1 if period.days else self.random.choice([1, 2, 4]))
            sustain = period * self.random.choice([0.25, 0.5, 1, 2])
            market = f"R{number}"
            self.case.prices[market] = [
                self.random.randint(0, 40) for _ in range(self.count)
            ]
            product: Table = {
                "market": market,
                "direction": direction,
                "block": f"{block.total_seconds():.0f}s",
                "sustain": f"{sustain.total_seconds():.0f}s",
                "step": step,
                "max_rate": round(step * self.random.randint(2, 8), 3),
            }
            if self.random.random() < 0.25:
                share = self.random.choice([0.05, 0.2])
                way = "down" if direction == "down" else "up"
                product["activation"] = {way: share, "market": "M"}
            self.asset.setdefault("reserves", {})[f"product{number}"] = product

    def outage(self) -> None:
        scope = self.random.choice([{}, {"side": self.side()}])
        self.notice("outage", **self.interval(), **scope)

    def derating(self) -> None:
        limit = self.random.choice(
            [
                {f"max_{self.side()}_rate": self.rate(1, 2)},
                {"capacity": self.stock(6, 9)},
            ]
        )
        self.notice("derating", **self.interval(), **limit)

    def target(self) -> None:
        self.notice(
            "target",
            at=self.case.stamp(self.random.randint(2, self.count)),
            stock=self.stock(2, 7),
            relation=self.random.choice(["at_least", "at_most", "equals"]),
        )


Feature = Callable[[Builder], None]

RATCHETS: list[Feature] = [Builder.step_ratchets, Builder.interpolated_ratchets]
LOSSES: list[Feature] = [Builder.self_discharge, Builder.efficiencies, Builder.fuel]
DEADLINES: list[Feature] = [Builder.final_stock, Builder.deadline, Builder.target]
SEASONAL: list[Feature] = [Builder.deadline, Builder.season]
# These shape one trade's sizes, and the manual lets a trade have only one of them.
SHAPES: list[Feature] = [
    Builder.lots,
    Builder.power_settings,
    Builder.tiers,
    Builder.batches,
]
SWITCHES: list[Feature] = [
    Builder.fixed_cost,
    Builder.start_cost,
    Builder.least_rate,
    Builder.min_run,
    Builder.min_idle,
]
OTHERS: list[Feature] = [
    Builder.season,
    Builder.least_stock,
    Builder.inflow,
    Builder.demand,
    Builder.running_costs,
    Builder.second_vendor,
    Builder.both_at_once,
    Builder.daily_limit,
    Builder.rest,
    Builder.pause,
    Builder.cool_down,
    Builder.outage,
    Builder.derating,
]
FEATURES = RATCHETS + LOSSES + DEADLINES + SHAPES + SWITCHES + OTHERS
NOT_WITH_RESERVES: list[Feature] = [Builder.both_at_once, Builder.fuel]

# No feature on the left goes with another on the right.
CONFLICTS: list[tuple[list[Feature], list[Feature]]] = [
    (RATCHETS, RATCHETS),
    (SHAPES, SHAPES),
    ([Builder.batches], [*SWITCHES, Builder.cool_down]),
    ([Builder.power_settings], [Builder.least_rate]),
    ([Builder.both_at_once], [*RATCHETS, Builder.pause, Builder.second_vendor]),
    ([Builder.least_stock], [Builder.final_stock]),
    ([Builder.second_vendor], [Builder.rest]),
]


def fits(feature: Feature, chosen: list[Feature]) -> bool:
    for left, right in CONFLICTS:
        if feature in left and any(other in right for other in chosen):
            return False
        if feature in right and any(other in left for other in chosen):
            return False
    return feature not in chosen


def generate(seed: int, has_reserves: bool = False) -> Case:
    """Every third case presses on the edge of what is reachable.

    With reserves, every other case has one product, and the rest have two to five.
    """
    chooser = random.Random(f"features {seed}")
    chosen: list[Feature] = []
    if seed % 3 == 0 and not has_reserves:
        chosen = [chooser.choice(group) for group in (RATCHETS, LOSSES, DEADLINES)]
    count = chooser.randint(1, 3) if has_reserves else chooser.randint(2, 5)
    while len(chosen) < count:
        feature = chooser.choice(FEATURES)
        if fits(feature, chosen) and not (
            has_reserves and feature in NOT_WITH_RESERVES
        ):
            chosen.append(feature)

    builder = Builder(seed, any(feature in SEASONAL for feature in chosen))
    for feature in chosen:
        feature(builder)
    builder.leave_room_for_runs()
    builder.case.features = [feature.__name__ for feature in chosen]
    if has_reserves:
        products = 1 if seed % 2 else chooser.randint(2, 5)
        builder.reserves(products)
        builder.case.features.append(f"{products} reserves")
    return builder.case
