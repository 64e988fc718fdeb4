"""An asset over its whole range as one mixed-integer program, from docs/configuration.md."""

from __future__ import annotations

import itertools
from collections import defaultdict
from datetime import date
from typing import Any

import highspy

from .case import Case, Table
from .limits import Limits, limits_of
from .reserves import ReserveModel

# A MILP has no open intervals, so a ratchet's step ends this far below the next.
STEP_GAP = 1e-6
# How far a published quantity, which is rounded, may lie from a feasible one.
PUBLISHED_SLACK = 2e-5

# A variable, or a linear expression, of HiGHS's.
Expression = Any


class AssetMilp:
    """Trades are keyed by their period and their name, such as `buy.spot`."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.asset = case.asset
        self.model: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self.model.silent()
        self.gains: list[Expression] = []
        self.quantities: dict[tuple[int, str], Expression] = {}
        self.switches: dict[tuple[int, str], Expression] = {}
        self.trades: dict[str, Table] = {
            f"{side}.{name}": {**vendor[side], "market": vendor["market"]}
            for name, vendor in self.asset["vendors"].items()
            for side in ("buy", "sell")
            if side in vendor
        }

        self.reserves = ReserveModel(case, self.model)

        initial = self.asset["initial_stock"]
        stock = self.model.addVariable(initial, initial)
        for period in case.periods:
            for name in self.trades:
                self.add_trade(period, name)
            stock = self.add_store(period, stock, limits_of(case, period))
        self.add_demand_past_the_range(stock)
        self.add_daily_limits()
        for rule in self.asset.get("rules", []):
            getattr(self, f"add_{rule['kind']}")(rule)
        self.model.setObjective(self.model.qsum(self.gains), highspy.ObjSense.kMaximize)

    def require(self, inequality: Expression) -> None:
        self.model.addConstr(inequality)

    def most(self, name: str) -> float:
        return float(self.trades[name]["max_rate"] * self.case.rate_units)

    def members(self, group: str) -> list[str]:
        """The trades that a name, a side or `any` stands for."""
        return [
            name for name in self.trades if group in ("any", name, name.split(".")[0])
        ]

    def total(self, period: int, group: str) -> Expression:
        return self.model.qsum(
            [self.quantities[period, name] for name in self.members(group)]
        )

    def runs(self, period: int, group: str) -> Expression:
        """A binary that must be 1 for any of the group to trade. Outside the range, 0."""
        if period not in self.case.periods:
            return self.model.addVariable(0, 0)
        if (period, group) not in self.switches:
            switch = self.switches[period, group] = self.model.addBinary()
            for name in self.members(group):
                self.require(self.quantities[period, name] <= self.most(name) * switch)
        return self.switches[period, group]

    def add_trade(self, period: int, name: str) -> None:
        trade = self.trades[name]
        quantity = self.model.addVariable(0, self.most(name))
        self.quantities[period, name] = quantity

        price = self.case.prices[trade["market"]][period]
        costs = trade.get("fee", 0) + self.asset.get("degradation_cost", 0)
        sign = 1 if name.startswith("sell") else -1
        self.gains.append((sign * price - costs) * quantity)

        if "min_rate" in trade:
            least = trade["min_rate"] * self.case.rate_units
            self.require(quantity >= least * self.runs(period, name))
        if "lot" in trade:
            self.require(quantity == trade["lot"] * self.model.addIntegral())
        if "fixed_cost" in trade:
            self.gains.append(-trade["fixed_cost"] * self.runs(period, name))
        if "start_cost" in trade:
            starts = self.model.addVariable(0, 1)
            self.require(
                starts >= self.runs(period, name) - self.runs(period - 1, name)
            )
            self.gains.append(-trade["start_cost"] * starts)

    def stock_moved(self, period: int, side: str) -> Expression:
        """What a side's trades add to the store, or take from it."""
        efficiency = self.asset.get(f"{side}_efficiency", 1)
        moved = []
        for name in self.members(side):
            net = efficiency / (1 + self.trades[name].get("fuel", 0))
            per_unit = net if side == "buy" else 1 / net
            moved.append(per_unit * self.quantities[period, name])
        return self.model.qsum(moved)

    def add_store(self, period: int, opening: Expression, limits: Limits) -> Expression:
        """Ties a period's trades to its stock, and returns the closing stock."""
        units = self.case.rate_units
        for side, rate in limits.rates.items():
            self.require(self.total(period, side) <= rate * units)
        if not self.asset.get("buy_and_sell_at_once"):
            self.require(self.runs(period, "buy") + self.runs(period, "sell") <= 1)

        added = self.stock_moved(period, "buy")
        taken = self.stock_moved(period, "sell")
        kept = opening * (1 - self.asset.get("self_discharge", 0)) ** units
        self.require(taken <= kept)
        if "ratchets" in self.asset:
            self.add_ratchets(opening, added - taken)

        inflow = self.asset.get("inflow_rate", 0) * units
        demand = self.asset.get("demand_rate", 0) * units
        spill = self.model.addVariable(0, inflow)
        closing = self.model.addVariable(0, self.asset["capacity"])
        flows = inflow - demand - spill + self.activation_flow(period)
        self.require(closing == kept - taken + added + flows)
        self.require(closing >= limits.min_stock)
        self.require(closing <= limits.max_stock)
        self.gains.append(-self.asset.get("holding_cost", 0) * units * closing)

        self.gains.append(self.reserves.earnings(period))
        for side in ("buy", "sell"):
            traded = self.total(period, side)
            self.reserves.keep_deliverable(period, side, traded, [opening, closing])
        return closing

    def add_demand_past_the_range(self, stock: Expression) -> None:
        """A season may outlast the range. Full rates must then still serve the demand."""
        seasons = [it["to"] for it in self.asset.get("calendar", []) if "to" in it]
        if "demand_rate" not in self.asset or "contract_end" in self.asset:
            return
        units = self.case.rate_units
        natural = (self.asset.get("inflow_rate", 0) - self.asset["demand_rate"]) * units
        period = len(self.case.periods)
        while any(self.case.stamp(period)[:10] <= last for last in seasons):
            limits = limits_of(self.case, period)
            fastest = sum(map(self.most, self.members("buy")))
            most = min(fastest, limits.rates.get("buy", fastest) * units)
            fuel = max(self.trades[name].get("fuel", 0) for name in self.members("buy"))
            efficiency = self.asset.get("buy_efficiency", 1) / (1 + fuel)
            added = self.model.addVariable(0, most * efficiency)
            if "ratchets" in self.asset:
                self.add_ratchets(stock, 1 * added)
            kept = stock * (1 - self.asset.get("self_discharge", 0)) ** units
            stock = self.model.addVariable(limits.min_stock, self.asset["capacity"])
            self.require(stock <= kept + added + natural)
            period += 1

    def activation_flow(self, period: int) -> Expression:
        bought = self.reserves.activated(period, "buy")
        sold = self.reserves.activated(period, "sell")
        added = bought * self.asset.get("buy_efficiency", 1)
        return added - sold * (1 / self.asset.get("sell_efficiency", 1))

    def add_ratchets(self, opening: Expression, rise: Expression) -> None:
        """Picks the stretch of the table that holds the opening stock."""
        ratchets = self.asset["ratchets"]
        rows = ratchets["table"]
        rows = [*rows, {**rows[-1], "stock": self.asset["capacity"] + 1}]
        picks = []
        read: dict[str, list[Expression]] = defaultdict(list)
        for first, following in itertools.pairwise(rows):
            last = following
            if not ratchets.get("interpolate"):
                last = {**first, "stock": following["stock"] - STEP_GAP}
            pick = self.model.addBinary()
            along = self.model.addVariable(0, 1)
            self.require(along <= pick)
            picks.append(pick)
            for key, value in first.items():
                read[key].append(value * pick + (last[key] - value) * along)

        units = self.case.rate_units
        self.require(self.model.qsum(picks) == 1)
        self.require(self.model.qsum(read["stock"]) == opening)
        self.require(rise <= units * self.model.qsum(read["injection"]))
        self.require(-1 * rise <= units * self.model.qsum(read["withdrawal"]))

    def add_daily_limits(self) -> None:
        days: dict[date, list[int]] = defaultdict(list)
        for period in self.case.periods:
            days[self.case.edge(period).date()].append(period)
        usable = self.asset["capacity"] - self.asset.get("min_stock", 0)
        cycle = usable * self.asset.get("sell_efficiency", 1)
        groups = {
            "sold": "sell",
            "bought": "buy",
            "throughput": "any",
            "cycles": "sell",
        }

        for key, limit in self.asset.get("daily_limit", {}).items():
            most = limit * cycle if key == "cycles" else limit
            for periods in days.values():
                totals = [self.total(period, groups[key]) for period in periods]
                for period, side in itertools.product(periods, ("buy", "sell")):
                    if groups[key] in (side, "any"):
                        totals.append(self.reserves.activated(period, side))
                self.require(self.model.qsum(totals) <= most)

    def is_binding(self, period: int) -> bool:
        """Past the range a rule stays open, unless the contract ends and the asset idles."""
        return period in self.case.periods or "contract_end" in self.asset

    def add_min_run(self, rule: Table) -> None:
        group = rule["trade"]
        for period in self.case.periods:
            starts = self.runs(period, group) - self.runs(period - 1, group)
            for later in filter(
                self.is_binding, range(period + 1, period + rule["periods"])
            ):
                self.require(self.runs(later, group) >= starts)

    def add_min_idle(self, rule: Table) -> None:
        group = rule["trade"]
        for period in self.case.periods:
            stops = self.runs(period - 1, group) - self.runs(period, group)
            for later in range(period + 1, period + rule["periods"]):
                self.require(self.runs(later, group) + stops <= 1)

    def add_rest(self, rule: Table) -> None:
        for first in self.case.periods:
            window = range(first, first + rule["every"])
            running = [self.runs(period, rule["trade"]) for period in window]
            self.require(self.model.qsum(running) <= rule["every"] - 1)

    def add_pause(self, rule: Table) -> None:
        for purchase, sale in itertools.product(self.case.periods, repeat=2):
            if abs(purchase - sale) <= rule["periods"]:
                self.require(self.runs(purchase, "buy") + self.runs(sale, "sell") <= 1)

    def add_exclusive(self, rule: Table) -> None:
        for period in self.case.periods:
            running = [self.runs(period, name) for name in rule["trades"]]
            self.require(self.model.qsum(running) <= 1)

    def add_power_settings(self, rule: Table) -> None:
        rates = [0, *rule["rates"]]
        picks = {
            period: [self.model.addBinary() for _ in rates]
            for period in self.case.periods
        }
        for period, pick in picks.items():
            chosen = [rate * binary for rate, binary in zip(rates, pick, strict=True)]
            quantity = self.case.rate_units * self.model.qsum(chosen)
            self.require(self.model.qsum(pick) == 1)
            self.require(self.quantities[period, rule["trade"]] == quantity)

        idle = [self.model.addVariable(rate == 0, rate == 0) for rate in rates]
        sequence = [idle, *picks.values()]
        if "contract_end" in self.asset:
            sequence.append(idle)
        settings = range(0 if rule["ramp_from_idle"] else 1, len(rates))
        for before, after in itertools.pairwise(sequence):
            for old, new in itertools.product(settings, repeat=2):
                if abs(old - new) > rule["max_step"]:
                    self.require(before[old] + after[new] <= 1)

    def add_tiers(self, rule: Table) -> None:
        name = rule["trade"]
        rates = [tier["up_to_rate"] for tier in rule["tiers"][:-1]]
        edges = [0, *(rate * self.case.rate_units for rate in rates), self.most(name)]
        widths = [high - low for low, high in itertools.pairwise(edges)]
        for period in self.case.periods:
            parts: list[Expression] = []
            for index, tier in enumerate(rule["tiers"]):
                part = self.model.addVariable(0, widths[index])
                is_open = self.model.addBinary()
                self.require(part <= widths[index] * is_open)
                if parts:
                    self.require(parts[-1] >= widths[index - 1] * is_open)
                self.gains.append(-tier.get("fee", 0) * part)
                self.gains.append(-tier.get("fixed_cost", 0) * is_open)
                parts.append(part)
            self.require(self.quantities[period, name] == self.model.qsum(parts))

    def add_batches(self, rule: Table) -> None:
        for period in self.case.periods:
            quantity = self.quantities[period, rule["trade"]]
            count = self.model.addIntegral(0, rule["max_count"])
            room = rule["size"] * count
            self.require(quantity == room if rule["full"] else quantity <= room)
            self.gains.append(-rule["cost"] * count)

    def add_any_of(self, rule: Table) -> None:
        """Each condition here is a ceiling: `at_most`, or `equals` 0."""
        reach = max(condition.get("offset", 0) for condition in rule["conditions"])
        for period in range(len(self.case.periods) - reach):
            holding = []
            for condition in rule["conditions"]:
                name = condition["trade"]
                quantity = self.quantities[period + condition.get("offset", 0), name]
                ceiling = condition.get("at_most", 0) * self.case.rate_units
                holds = self.model.addBinary()
                self.require(quantity <= ceiling + self.most(name) * (1 - holds))
                holding.append(holds)
            self.require(self.model.qsum(holding) >= 1)

    def optimum(self, presolve: str = "on") -> float | None:
        """The proven optimum, or None if there is no plan."""
        self.model.clearSolver()
        self.model.setOptionValue("presolve", presolve)
        self.model.setOptionValue("mip_rel_gap", 0.0)
        self.model.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.model.run()
        status = self.model.modelStatusToString(self.model.getModelStatus())
        if status not in ("Optimal", "Infeasible"):
            raise RuntimeError(f"HiGHS ended with {status}")
        return float(self.model.getObjectiveValue()) if status == "Optimal" else None

    def allows(self, decisions: list[Table]) -> bool:
        """Whether published decisions break no rule. It leaves the trades fixed to them."""
        self.reserves.fix(decisions)
        for (period, name), quantity in self.quantities.items():
            side, vendor = name.split(".")
            published = decisions[period][side].get(vendor, 0)
            low = max(published - PUBLISHED_SLACK, 0)
            high = min(published + PUBLISHED_SLACK, self.most(name))
            self.model.changeColBounds(quantity.index, low, high)
        return self.optimum() is not None or self.optimum(presolve="off") is not None
