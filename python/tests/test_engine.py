"""One decision, and the engine fed message by message."""

from typing import Any

import pandas as pd
import pytest
from support import battery, hourly

import cahn

PRICES = hourly(2)
HOUR = pd.Timedelta(hours=1)
END = PRICES.index[-1] + HOUR


def send_prices(engine: cahn.Engine) -> None:
    for start, price in zip(PRICES.index, PRICES, strict=True):
        message = {"type": "price", "market": "A", "start": start, "end": start + HOUR}
        assert engine.handle(message | {"price": price}) == ([], [])


def clock(start: pd.Timestamp) -> dict[str, Any]:
    return {"type": "clock", "at": start, "until": END}


def trades(decisions: list[dict[str, Any]]) -> list[Any]:
    return [(it["id"], it["buy"], it["sell"], it["closing_stock"]) for it in decisions]


def test_a_decision_starts_from_the_given_stock() -> None:
    prices = pd.Series([50, 90, 10], PRICES.index[:3])
    decision = cahn.decide(battery(), prices, stock=14)
    # The second hour takes the 10 that it can, which leaves 4 for the first.
    assert (decision["status"], decision["sell"]) == ("optimal", {"spot": 4})
    later = cahn.decide(battery(), prices, stock=14, start=prices.index[1])
    assert later["sell"] == {"spot": 10}
    with pytest.raises(cahn.BadInputError, match="initial_stock = nan"):
        cahn.decide(battery(), prices, stock=float("nan"))


def test_an_engine_restarted_halfway_decides_as_a_backtest_does() -> None:
    decisions = []
    engine = cahn.Engine(battery())
    for half in (PRICES.index[:20], PRICES.index[20:]):
        send_prices(engine)
        for start in half:
            decisions += engine.handle(clock(start)).decisions
        engine = cahn.Engine(battery(), engine.state())
    assert trades(decisions) == trades(
        cahn.backtest(battery(), PRICES, decisions=True).decisions
    )


def test_an_engine_sends_an_auctions_orders() -> None:
    market = {"trading": "auction", "closes_at": "12:00", "timezone": "Europe/Berlin"}
    engine = cahn.Engine(battery(horizon="48h") | {"markets": {"A": market}})
    send_prices(engine)
    steps = pd.date_range(PRICES.index[0], PRICES.index[12], freq="1min")
    orders = [order for at in steps for order in engine.handle(clock(at)).orders]
    assert {order["side"] for order in orders} == {"buy", "sell"}


@pytest.mark.parametrize(
    "message",
    [
        "not JSON",
        {"type": "pause", "asset": "other"},
        {"type": "clock", "at": "2025-01-01T00:00:00Z"},
        {"type": "clock", "at": pd.Timestamp("2026-01-01")},
    ],
)
def test_a_refused_message_changes_nothing(message: Any) -> None:
    engine = cahn.Engine(battery())
    send_prices(engine)
    engine.handle(clock(PRICES.index[0]))
    before = engine.state()
    with pytest.raises(cahn.BadInputError):
        engine.handle(message)
    assert engine.state() == before
    assert len(engine.handle(clock(PRICES.index[1])).decisions) == 1
