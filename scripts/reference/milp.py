"""A problem file as a mixed-integer program, for HiGHS."""

from __future__ import annotations

import itertools
import math
import time
from typing import Any, NamedTuple

import highspy

from . import lean
from .problems import Json, trades

# A MILP has no open intervals, so a ratchet's step ends this far below the next.
STEP_GAP = 1e-6
# HiGHS stops this near the optimum, unless told otherwise.
DEFAULT_GAP = 1e-4


# A trade: its period, side and vendor.
Trade = tuple[int, str, str]
# The least and the most of a stock.
Range = tuple[float, float]


class Run(NamedTuple):
    """The optimum lies from `payoff` to `bound`. Minus infinity stands for no plan."""

    payoff: float
    bound: float
    seconds: float
    is_finished: bool


class Model:
    """A model in HiGHS, and the two ways to solve it."""

    def __init__(self) -> None:
        self.model: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self.model.silent()

    def optimum(self, presolve: str) -> float | None:
        """The proven optimum, or None if there is no plan."""
        self.model.setOptionValue("presolve", presolve)
        self.model.setOptionValue("mip_rel_gap", 0.0)
        self.model.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.model.run()
        status = self.model.modelStatusToString(self.model.getModelStatus())
        if status not in ("Optimal", "Infeasible"):
            raise RuntimeError(f"HiGHS ended with {status}")
        return float(self.model.getObjectiveValue()) if status == "Optimal" else None

    def run(self, limit: float, gap: float = DEFAULT_GAP) -> Run:
        """Solves from scratch, until within `gap` of the optimum or for `limit` seconds."""
        self.model.clearSolver()
        self.model.setOptionValue("time_limit", limit + self.model.getRunTime())
        self.model.setOptionValue("mip_rel_gap", gap)
        wall, processor = time.perf_counter(), time.process_time()
        self.model.run()
        # The lesser, so that time spent waiting for a busy machine is not held against it.
        seconds = min(time.perf_counter() - wall, time.process_time() - processor)
        status = self.model.modelStatusToString(self.model.getModelStatus())
        info = self.model.getInfo()
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        payoff = info.objective_function_value if is_found else -math.inf
        if status == "Infeasible" or (status == "Optimal" and info.mip_node_count < 0):
            return Run(payoff, payoff, seconds, is_finished=True)
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else math.inf
        return Run(payoff, bound, seconds, status == "Optimal")


class Milp(Model):
    """The model of docs/model.md, without `square` terms.

    It is written as a practitioner would: a trade has a binary only if something
    needs one, all that needs it shares it, and every big M is the trade's own `max`.
    The lean model also leaves out every binary that `lean` shows to be needless.
    """

    def __init__(self, problem: Json, *, is_lean: bool = False) -> None:
        super().__init__()
        self.is_lean = is_lean
        self.quantities: dict[Trade, Any] = {}
        self.offers: dict[Trade, Json] = {}
        self.switches: dict[Trade, Any] = {}
        self.ranges: dict[tuple[Trade, float, float], Any] = {}
        self.gains: list[Any] = []
        periods, initial = problem["periods"], problem["initial_stock"]
        # No stock and no trade is larger than this.
        self.top = 1 + max(
            initial,
            *(period["stock"]["max"] for period in periods),
            *(offer["max"] for period in periods for _, _, offer in trades(period)),
        )
        stock = self.model.addVariable(initial, initial)
        opening_range = (initial, initial)
        for index, period in enumerate(periods):
            stock = self.period(index, period, stock, opening_range)
            opening_range = (period["stock"].get("min", 0), period["stock"]["max"])
        constraints = problem.get("constraints", [])
        for constraint in lean.needed_constraints(problem) if is_lean else constraints:
            self.constraint(constraint)
        for cap in problem.get("caps", []):
            counted = [
                self.quantities[index, side, vendor]
                for index in range(cap["start"], cap["end"])
                for side, vendor, _ in trades(periods[index])
                if cap.get("side", side) == side
            ]
            self.model.addConstr(self.model.qsum(counted) <= cap["max"])
        self.model.setObjective(self.model.qsum(self.gains), highspy.ObjSense.kMaximize)

    def period(
        self, index: int, period: Json, opening: Any, opening_range: Range
    ) -> Any:
        model, store = self.model, period["stock"]
        taken, added = 0 * opening, 0 * opening
        for side, vendor, offer in trades(period):
            quantity = self.trade((index, side, vendor), offer)
            if side == "sell":
                taken = taken + quantity * (1 / offer.get("efficiency", 1))
            else:
                added = added + quantity * offer.get("efficiency", 1)
        kept = opening * (1 - store.get("loss", 0))
        closing = model.addVariable(store.get("min", 0), store["max"])
        spill = model.addVariable(0, store["max_spill"]) if "max_spill" in store else 0
        natural = store.get("inflow", 0) - store.get("demand", 0)
        model.addConstr(taken <= kept)
        model.addConstr(closing == kept - taken + added + natural - spill)
        for key, change in (("max_rise", added - taken), ("max_fall", taken - added)):
            for kind, points in store.get(key, {}).items():
                self.ratchet(change, kind, points, opening, opening_range)
        self.gains.append(-store.get("holding_cost", 0) * closing)
        if "value" in store:
            closing_range = (store.get("min", 0), store["max"])
            self.gains.append(self.value(store["value"], closing, closing_range))
        for term in period.get("terms", []):
            if "square" in term:
                raise ValueError("a MILP cannot hold a `square` term")
            self.largest(term["max_of"], index, closing)
        return closing

    def ratchet(
        self, change: Any, kind: str, points: lean.Points, stock: Any, stocks: Range
    ) -> None:
        is_level = len({limit for _, limit in points}) == 1
        if self.is_lean and is_level:
            self.model.addConstr(change <= points[0][1])
        elif kind == "steps":
            self.model.addConstr(change <= self.steps(points, stock))
        elif lines := self.lines(points, stocks):
            for constant, slope in lines:
                self.model.addConstr(change <= constant + slope * stock)
        else:
            self.model.addConstr(change <= self.curve(points, stock))

    def value(self, points: lean.Points, stock: Any, stocks: Range) -> Any:
        lines = self.lines(points, stocks)
        if not lines:
            return self.curve(points, stock)
        value = self.model.addVariable(-math.inf, math.inf)
        for constant, slope in lines:
            self.model.addConstr(value <= constant + slope * stock)
        return value

    def lines(self, points: lean.Points, stocks: Range) -> lean.Points | None:
        """A concave table needs no binaries."""
        return lean.concave_lines(points, *stocks) if self.is_lean else None

    def trade(self, trade: Trade, offer: Json) -> Any:
        quantity = self.quantities[trade] = self.model.addVariable(0, offer["max"])
        self.offers[trade] = offer
        if offer.get("min"):
            self.model.addConstr(quantity >= offer["min"] * self.switch(trade))
        if offer.get("fixed_cost"):
            self.gains.append(-offer["fixed_cost"] * self.switch(trade))
        if offer.get("lot"):
            self.model.addConstr(quantity == offer["lot"] * self.model.addIntegral())
        sign = 1 if trade[1] == "sell" else -1
        self.gains.append(sign * offer.get("price", 0) * quantity)
        return quantity

    def switch(self, trade: Trade) -> Any:
        """A binary that must be 1 for the trade to be made."""
        if trade not in self.switches:
            switch = self.switches[trade] = self.model.addBinary()
            most = self.offers[trade]["max"]
            self.model.addConstr(self.quantities[trade] <= most * switch)
        return self.switches[trade]

    def within(self, trade: Trade, low: float, high: float) -> Any:
        """A binary that can be 1 only if the quantity is from `low` to `high`."""
        quantity, offer = self.quantities[trade], self.offers[trade]
        if high == 0:
            return 1 - self.switch(trade)
        if 0 < low <= offer.get("min", 0) and offer["max"] <= high:
            return self.switch(trade)
        if (trade, low, high) not in self.ranges:
            holds = self.ranges[trade, low, high] = self.model.addBinary()
            if low > 0:
                self.model.addConstr(quantity >= low * holds)
            if (excess := offer["max"] - high) > 0:
                self.model.addConstr(quantity <= high + excess * (1 - holds))
        return self.ranges[trade, low, high]

    def one_of(self, count: int) -> list[Any]:
        picks = [self.model.addBinary() for _ in range(count)]
        self.model.addConstr(self.model.qsum(picks) == 1)
        return picks

    def segments(self, segments: list[list[float]], stock: Any) -> Any:
        """The value at `stock` of segments `[from, value there, to, value there]`."""
        stocks, values = [], []
        for pick, segment in zip(self.one_of(len(segments)), segments, strict=True):
            left, first, right, last = segment
            along = self.model.addVariable(0, 1)
            self.model.addConstr(along <= pick)
            stocks.append(left * pick + (right - left) * along)
            values.append(first * pick + (last - first) * along)
        self.model.addConstr(self.model.qsum(stocks) == stock)
        return self.model.qsum(values)

    def curve(self, points: list[list[float]], stock: Any) -> Any:
        level = [[-1, points[0][1]], *points, [self.top, points[-1][1]]]
        return self.segments([a + b for a, b in itertools.pairwise(level)], stock)

    def steps(self, points: list[list[float]], stock: Any) -> Any:
        edges = itertools.pairwise([[-1, points[0][1]], *points[1:], [self.top, 0]])
        return self.segments([[*a, b[0] - STEP_GAP, a[1]] for a, b in edges], stock)

    def largest(self, forms: list[Json], index: int, closing: Any) -> None:
        reach = 100 * self.top
        value = self.model.addVariable(-reach, reach)
        for form, pick in zip(forms, self.one_of(len(forms)), strict=True):
            total = form.get("constant", 0) + form.get("stock", 0) * closing
            for side, vendor, weight in trades(form):
                total = total + weight * self.quantities[index, side, vendor]
            self.model.addConstr(value <= total + 2 * reach * (1 - pick))
        self.gains.append(value)

    def constraint(self, constraint: Json) -> None:
        ways = []
        for condition in constraint["any_of"]:
            side = "buy" if "buy" in condition else "sell"
            trade = (condition["period"], side, condition[side])
            low = condition.get("equals", condition.get("at_least", 0))
            high = condition.get("equals", condition.get("at_most", math.inf))
            ways.append(self.within(trade, low, high))
        if "penalty" in constraint:
            ways.append(self.model.addBinary())
            self.gains.append(-constraint["penalty"] * ways[-1])
        self.model.addConstr(self.model.qsum(ways) >= 1)
