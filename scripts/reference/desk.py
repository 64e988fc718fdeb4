"""Desk-sized problem files. Their prices are generated from a seed, and are no market's."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator

from .problems import SIDES, Json, trades

Prices = list[float]


def power_prices(seed: int, hours: float, count: int) -> Prices:
    """Two peaks a day, a solar dip that goes negative on some days, and rare spikes."""
    chance, prices = random.Random(seed), []
    level, sun, noise = 85.0, 0.0, 0.0
    for index in range(count):
        hour = index * hours % 24
        if hour < hours / 2:
            level, sun = chance.gauss(0.6 * level + 34, 15), chance.uniform(0, 100)
        peaks = sum(
            height * math.exp(-(((hour - at) / width) ** 2))
            for at, width, height in ((7.5, 1.8, 30), (19, 2.2, 55), (13, 3, -sun))
        )
        noise = 0.7 * noise + chance.gauss(0, 6)
        spike = chance.expovariate(1 / 150) if chance.random() < 0.004 else 0
        prices.append(round(level + peaks + noise + spike, 2))
    return prices


def gas_prices(seed: int, days: int) -> Prices:
    """A winter premium and a mean-reverting drift."""
    chance, drift, prices = random.Random(seed), 0.0, []
    for day in range(days):
        drift = 0.95 * drift + chance.gauss(0, 0.04)
        prices.append(round(3 * math.exp(drift - 0.2 * math.sin(day / 58)), 2))
    return prices


def condition(period: int, trade: str, **test: float) -> Json:
    """A condition on a trade such as `buy.spot`. With no test, it is idle."""
    side, vendor = trade.split(".")
    return {"period": period, side: vendor, **(test or {"equals": 0})}


def store(initial: float, periods: list[Json], rules: list[list[Json]]) -> Json:
    count = len(periods)
    kept = [rule for rule in rules if all(0 <= c["period"] < count for c in rule)]
    constraints = [{"any_of": rule} for rule in kept]
    return {"initial_stock": initial, "periods": periods, "constraints": constraints}


def one_side_at_a_time(periods: list[Json]) -> list[list[Json]]:
    return [
        [condition(index, f"buy.{buyer}"), condition(index, f"sell.{seller}")]
        for index, period in enumerate(periods)
        for buyer, seller in itertools.product(period["buy"], period["sell"])
    ]


def battery_periods(
    prices: Prices, vendors: dict[str, tuple[float, Json]]
) -> list[Json]:
    """200 MWh at 94% each way. Each vendor has a fee per unit, and its offer's terms."""
    return [
        {"stock": {"min": 10, "max": 200}}
        | {
            side: {
                name: {
                    "price": round(price + sign * fee, 2),
                    "efficiency": 0.94,
                    **terms,
                }
                for name, (fee, terms) in vendors.items()
            }
            for side, sign in (("buy", 1), ("sell", -1))
        }
        for price in prices
    ]


def battery(seed: int, hours: float, count: int, **terms: float) -> Json:
    offer = {"max": round(100 * hours, 6), **terms}
    periods = battery_periods(power_prices(seed, hours, count), {"spot": (1, offer)})
    return store(60, periods, one_side_at_a_time(periods))


def three_vendors(seed: int, count: int) -> Json:
    vendors = {
        "screen": (1.5, {"min": 1, "max": 10, "fixed_cost": 20}),
        "broker": (0.4, {"min": 4, "max": 10, "fixed_cost": 50}),
        "block": (-1.0, {"min": 7, "max": 7, "fixed_cost": 80}),
    }
    periods = battery_periods(power_prices(seed, 0.25, count), vendors)
    return store(60, periods, one_side_at_a_time(periods))


def book(seed: int, levels: int, count: int) -> Json:
    """Each level of the order book trades only once the one before it is used up."""
    size = 25 / levels
    tiers = {f"level{n}": (1 + 8 * n / levels, {"max": size}) for n in range(levels)}
    periods = battery_periods(power_prices(seed, 0.25, count), tiers)
    rules = []
    for index in range(count):
        rules.append([condition(index, f"{side}.level0") for side in SIDES])
        for side, (near, far) in itertools.product(SIDES, itertools.pairwise(tiers)):
            full = condition(index, f"{side}.{near}", equals=size)
            rules.append([full, condition(index, f"{side}.{far}")])
    return store(60, periods, rules)


def hydro(seed: int, count: int) -> Json:
    """Three settings with a ramp limit, a pause around pumping, and runs of 2 to 5 hours."""
    settings = {"low": (50, 90, 0.83), "mid": (90, 150, 0.9), "high": (150, 210, 0.87)}
    pump = {"min": 190, "max": 190, "efficiency": 0.85, "fixed_cost": 160}
    periods = [
        {
            "stock": {"min": 100, "max": 1700},
            "buy": {"pump": {"price": price, **pump}},
            "sell": {
                name: {"min": low, "max": high, "price": price}
                | {"efficiency": efficiency, "fixed_cost": 90}
                for name, (low, high, efficiency) in settings.items()
            },
        }
        for price in power_prices(seed, 1, count)
    ]
    sales = [f"sell.{name}" for name in settings]
    apart = [("sell.low", "sell.high"), *(("buy.pump", sale) for sale in sales)]
    rules = []
    for t in range(count):
        for pair in itertools.combinations(["buy.pump", *sales], 2):
            rules.append([condition(t, trade) for trade in pair])
        for first, second in [*apart, *(pair[::-1] for pair in apart)]:
            rules.append([condition(t, first), condition(t + 1, second)])
        rules.append([condition(t + ahead, "buy.pump") for ahead in range(6)])
        beside = [condition(t + step, "buy.pump", at_least=190) for step in (-1, 1)]
        rules.append([condition(t, "buy.pump"), *beside])
    return store(700, periods, rules)


def gas(seed: int, days: int, buy: dict[str, Json], sell: Json) -> list[Json]:
    return [
        {
            "stock": {"max": 100_000, "holding_cost": 0.0005},
            "buy": {
                name: {"price": price + 0.01, **offer} for name, offer in buy.items()
            },
            "sell": {"hub": {"price": price - 0.01, **sell}},
        }
        for price in gas_prices(seed, days)
    ]


def gas_trucks(seed: int, days: int) -> Json:
    """Up to ten trucks a day, as batches of 1, 2, 4 and 8."""
    trucks = {f"x{n}": {"max": 1000 * n, "fixed_cost": 70 * n} for n in (1, 2, 4, 8)}
    periods = gas(seed, days, trucks, {"min": 2500, "max": 11_000, "fixed_cost": 120})
    rules = one_side_at_a_time(periods)
    for day, too_many in itertools.product(range(days), ((8, 4), (8, 2, 1))):
        rules.append([condition(day, f"buy.x{n}") for n in too_many])
    return store(0, periods, rules)


def gas_ratchets(seed: int, kind: str) -> Json:
    """A year by the week: by the day, HiGHS finds no plan to compare with."""
    periods = gas(seed, 364, {"hub": {"max": 14_000}}, {"max": 21_000})[::7]
    rise = [[0, 13_300], [31_000, 10_500], [64_500, 8_050], [88_000, 4_900]]
    fall = [[0, 5_600], [17_000, 11_200], [42_300, 15_400], [75_000, 20_300]]
    problem = store(0, periods, one_side_at_a_time(periods))
    return with_stock(problem, max_rise={kind: rise}, max_fall={kind: fall})


def with_stock(problem: Json, **additions: object) -> Json:
    for period in problem["periods"]:
        period["stock"].update(additions)
    return problem


def with_daily_caps(problem: Json, per_day: int) -> Json:
    starts = range(0, len(problem["periods"]), per_day)
    cap = {"side": "sell", "max": 215}
    return problem | {"caps": [{"start": s, "end": s + per_day, **cap} for s in starts]}


def with_start_costs(problem: Json) -> Json:
    for index, period in list(enumerate(problem["periods"]))[1:]:
        for side, vendor, offer in trades(period):
            ran = condition(index - 1, f"{side}.{vendor}", at_least=offer["min"])
            any_of = [ran, condition(index, f"{side}.{vendor}")]
            problem["constraints"].append({"any_of": any_of, "penalty": 150})
    return problem


def market_states(seed: int, hours: int, count: int) -> Json:
    """A four-hour store, under prices that wander around their forecast in `count` states."""
    errors = [12.0 * (state - count // 2) for state in range(count)]

    def chances(before: float) -> list[float]:
        weights = [math.exp(-(((error - 0.7 * before) / 15) ** 2)) for error in errors]
        # Far states are left out, as a fitted model leaves them, and rows sum to 1.
        weights = [weight if weight > 1e-3 else 0 for weight in weights]
        return [weight / sum(weights) for weight in weights]

    periods = [
        {
            "stock": {"max": 8},
            "buy": {"spot": {"max": 2}},
            "sell": {"spot": {"max": 2}},
            "states": [
                {
                    "buy": {"spot": price + error + 3},
                    "sell": {"spot": price + error - 3},
                }
                for error in errors
            ],
            "transitions": [chances(before) for before in (errors if index else [0])],
        }
        for index, price in enumerate(power_prices(seed, 1, hours))
    ]
    return {"initial_stock": 0, "periods": periods}


Families = dict[str, Callable[[int], Json]]
TAPER = {"linear": [[0, 25], [160, 25], [200, 4]]}

# The paper's model, as desks use it.
DESKS: Families = {
    "battery_day": lambda seed: battery(seed, 0.25, 96),
    "battery_week": lambda seed: battery(seed, 0.25, 672),
    "battery_year": lambda seed: battery(seed, 1, 8760),
    "battery_5min_day": lambda seed: battery(seed, 1 / 12, 288),
    "battery_5min_week": lambda seed: battery(seed, 1 / 12, 2016),
    "min_size_day": lambda seed: battery(seed, 0.25, 96, min=8, fixed_cost=50),
    "min_size_week": lambda seed: battery(seed, 0.25, 672, min=8, fixed_cost=50),
    "three_vendors_day": lambda seed: three_vendors(seed, 96),
    "three_vendors_week": lambda seed: three_vendors(seed, 672),
    "book_10_levels_day": lambda seed: book(seed, 10, 96),
    "book_50_levels_day": lambda seed: book(seed, 50, 96),
    "hydro_two_days": lambda seed: hydro(seed, 48),
    "hydro_week": lambda seed: hydro(seed, 168),
    "gas_trucks_year": lambda seed: gas_trucks(seed, 250),
}

# Prices that are uncertain, for which the answer is a policy.
STATES: Families = {
    "states_5_day": lambda seed: market_states(seed, 24, 5),
    "states_11_week": lambda seed: market_states(seed, 168, 11),
}

# Each addition to the paper's model, at full size.
ASSETS: Families = {
    "cycle_limit_two_days": lambda seed: with_daily_caps(battery(seed, 0.25, 192), 96),
    "cycle_limit_year": lambda seed: with_daily_caps(battery(seed, 1, 8784), 24),
    "cycle_limit_min_size": lambda seed: with_daily_caps(
        battery(seed, 0.25, 192, min=8, fixed_cost=50), 96
    ),
    "self_discharge_week": lambda seed: with_stock(battery(seed, 0.25, 672), loss=1e-4),
    "self_discharge_min_size": lambda seed: with_stock(
        battery(seed, 0.25, 192, min=8, fixed_cost=50), loss=1e-4
    ),
    "taper_two_days": lambda seed: with_stock(battery(seed, 0.25, 192), max_rise=TAPER),
    "lots_two_days": lambda seed: battery(seed, 0.25, 192, lot=0.025),
    "large_lots_day": lambda seed: battery(seed, 0.25, 96, lot=5),
    "start_costs_two_days": lambda seed: with_start_costs(
        battery(seed, 0.25, 192, min=8)
    ),
    "reservoir_two_days": lambda seed: with_stock(
        hydro(seed, 48), inflow=35, max_spill=500
    ),
    "gas_step_ratchets_year": lambda seed: gas_ratchets(seed, "steps"),
    "gas_linear_ratchets_year": lambda seed: gas_ratchets(seed, "linear"),
}


def cases(families: Families, seed: int) -> Iterator[tuple[str, Json]]:
    return ((name, generate(seed)) for name, generate in families.items())
