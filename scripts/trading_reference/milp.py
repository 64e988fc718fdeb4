"""The best trades from a position, as a MILP that knows nothing of the program."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy

from .case import SIDES, Store

SIGNS = {"sell": 1, "buy": -1}
# Orders are sums of floats, and may miss a bound by this much.
SLACK = 1e-9


@dataclass
class Offer:
    """What the store can trade at one price. `side` is the store's."""

    period: int
    side: str
    price: float
    quantity: float


def best_value(
    store: Store,
    position: list[float],
    offers: list[Offer],
    past: list[float],
    presolve: str,
) -> float | None:
    """The cash of the best trades, less wear, plus the worth of the last stock.

    `past` has the store's outflow in the periods that are decided. It is None if no
    trades make the position deliverable.
    """
    model: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    model.silent()
    model.setOptionValue("threads", 1)
    model.setOptionValue("presolve", presolve)
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-8)

    value = stock = model.addVariable(0, 0) + 0
    stock = stock + store.stock
    sales, is_selling = [], []
    for period in range(store.periods):
        flow, is_on = add_flows(model, store, period)
        sales.append(flow["sell"])
        is_selling.append(is_on["sell"])
        stock = stock + store.efficiency * flow["buy"]
        stock = stock - (1 / store.efficiency) * flow["sell"]
        model.addConstr(stock >= -SLACK)
        model.addConstr(stock <= store.capacity + SLACK)
        value = value - store.wear * (flow["buy"] + flow["sell"])

        net_sale = flow["sell"] - flow["buy"]
        if period < len(past):
            model.addConstr(net_sale == past[period])
        if store.export_limit is not None:
            net_sale = net_sale + model.addVariable(0, store.sun[period])
            model.addConstr(net_sale <= store.export_limit + SLACK)
        for offer in offers:
            if offer.period == period:
                traded = model.addVariable(0, offer.quantity)
                sign = SIGNS[offer.side]
                value = value + (sign * offer.price - store.fee) * traded
                net_sale = net_sale - sign * traded
        model.addConstr(net_sale == position[period])

    add_min_run(model, store, is_selling)
    add_daily_limit(model, store, sales)
    model.maximize(value + store.end_value * stock)
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return float(model.getObjectiveValue())


def add_flows(
    model: Any, store: Store, period: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What flows through the store on each side, and whether anything does."""
    most = 0 if period == store.outage else store.most
    flow = {side: model.addVariable(0, most) for side in SIDES}
    is_on = {side: model.addBinary() for side in SIDES}
    model.addConstr(is_on["buy"] + is_on["sell"] <= 1)
    for side in SIDES:
        model.addConstr(flow[side] <= store.most * is_on[side])
        model.addConstr(flow[side] >= store.least * is_on[side])
        if store.lot:
            model.addConstr(flow[side] == store.lot * model.addIntegral(0, 1000))
    return flow, is_on


def add_min_run(model: Any, store: Store, is_on: list[Any]) -> None:
    """A run may be cut short by the end of the range."""
    for period in range(store.periods):
        starts = is_on[period] - is_on[period - 1] if period else is_on[0]
        for later in is_on[period + 1 : period + store.min_run]:
            model.addConstr(later >= starts)


def add_daily_limit(model: Any, store: Store, sales: list[Any]) -> None:
    if store.daily_sales is None:
        return
    days = [store.edge(period).date() for period in range(store.periods)]
    for day in set(days):
        sold = sum(sale for sale, own in zip(sales, days, strict=True) if own == day)
        model.addConstr(sold <= store.daily_sales + SLACK)
