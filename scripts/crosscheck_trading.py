#!/usr/bin/env python3
"""Plays seeded books, auctions and re-trades through `cahn backtest`, against HiGHS.

On a book, the orders sent at every clock message must gain what the MILP's best trades
do, from the same position on the same depth. An auction, and re-trading at each gate,
must earn the MILP's optimum over the whole range.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asset_reference.case import ASSET, Table
from trading_reference.case import SIDES, Store, seeded_store
from trading_reference.milp import SIGNS, Offer, best_value

MONEY_SLACK = 1e-4
QUANTITY_SLACK = 1e-7
CLOCKS = 12
# In periods, from the start of the first.
FIRST_CLOCK = -3
WITHDRAWN_SHARE = 0.15
# A period's book closes this many hours before it starts.
CLOSES = 5 / 60
GATE = 1 / 60
BOOK_SIDES = {"sell": "bid", "buy": "ask"}


class Fault(Exception):
    """The program disagrees with the reference."""


@dataclass
class Played:
    profit: float
    closing_stock: float
    statuses: set[str]
    orders: list[Table]
    # At a site, which leaves a choice of them at each gate.
    store_flows: list[float]


@dataclass
class Check:
    """One seeded case."""

    cahn: str
    folder: Path
    draw: random.Random
    store: Store
    presolve: str

    def play(self, market: Table, messages: list[Table]) -> Played:
        store = self.store
        messages = [*store.notices(), *messages, store.clock(store.periods)]
        (self.folder / "c.toml").write_text(store.configuration(market))
        (self.folder / "m.jsonl").write_text("\n".join(map(json.dumps, messages)))
        flags = "--config c.toml --messages m.jsonl --orders o.jsonl --periods p.csv"
        command = [self.cahn, "backtest", "--json", *flags.split()]
        run = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, check=False
        )
        if run.returncode != 0:
            raise Fault(f"exit {run.returncode}: {' '.join(run.stderr.split())}")
        summary = json.loads(run.stdout)["assets"][ASSET]
        lines = (self.folder / "o.jsonl").read_text().splitlines()
        rows = csv.DictReader((self.folder / "p.csv").read_text().splitlines())
        return Played(
            summary["profit"],
            summary["closing_stock"],
            set(summary["statuses"]),
            [json.loads(line) for line in lines],
            [float(row["store_flow"]) for row in rows if "store_flow" in row],
        )

    def best(
        self, position: list[float], offers: list[Offer], past: Sequence[float] = ()
    ) -> float:
        value = best_value(self.store, position, offers, list(past), self.presolve)
        if value is None:
            raise Fault(f"the position {position} cannot be delivered")
        return value

    def expect_total(self, played: Played, optimum: float) -> None:
        total = played.profit + self.store.end_value * played.closing_stock
        expect("the whole range", total, optimum)
        if not played.statuses <= {"optimal", "feasible"}:
            raise Fault(f"the statuses are {played.statuses}")

    def middles(self) -> list[int]:
        return [self.draw.randint(-40, 100) for _ in range(self.store.periods)]

    def offer(self, period: int, side: str, middle: float) -> Offer:
        price = middle - SIGNS[side] * self.draw.randint(1, 30)
        return Offer(period, side, price, self.draw.randint(1, 25) / 10)

    def cash(self, side: str, quantity: float, price: float) -> float:
        return (SIGNS[side] * price - self.store.fee) * quantity


def expect(what: str, found: float, optimum: float) -> None:
    if abs(found - optimum) > MONEY_SLACK:
        raise Fault(f"{what} comes to {found:.5f}, and the optimum is {optimum:.5f}")


@dataclass
class Tick:
    """A clock message, and the orders of the book that changed before it, by their ids."""

    time: float
    changes: dict[str, Offer]


def draw_ticks(check: Check) -> tuple[list[Tick], list[Table]]:
    """Books that fill before the first period and then change, and their messages."""
    store, draw = check.store, check.draw
    middles = check.middles()
    minutes_in_period = 60 * store.hours
    ticks = []
    messages = []
    for step in range(CLOCKS):
        time = FIRST_CLOCK + step * (store.periods + 1) / CLOCKS
        tick = Tick(round(minutes_in_period * time) / minutes_in_period, {})
        for _ in range(draw.randint(1, 5) if step else 4 * store.periods):
            period, side = draw.randrange(store.periods), draw.choice(SIDES)
            offer = check.offer(period, side, middles[period])
            if draw.random() <= WITHDRAWN_SHARE:
                offer.quantity = 0
            name = f"{period}{side}{draw.randrange(3)}"
            tick.changes[name] = offer
            terms = {"price": offer.price, "quantity": offer.quantity}
            head = {"type": "book_order", "market": "M", "id": name}
            place = {"side": BOOK_SIDES[side], **store.span(period)}
            messages.append({**head, **place, **terms})
        messages.append(store.clock(tick.time))
        ticks.append(tick)
    return ticks, messages


def check_books(check: Check) -> int:
    """Returns how many re-solves were compared."""
    store = check.store
    ticks, messages = draw_ticks(check)
    min_gain = check.draw.choice([0, 0, 7.77])
    market = {"trading": "continuous", "closes": "5m", "min_gain": min_gain}
    played = check.play(market, messages)

    books: dict[str, Offer] = {}
    position = [0.0] * store.periods
    cash = 0.0
    for tick in ticks:
        for name, offer in tick.changes.items():
            # A replaced order goes to the back of the queue.
            books.pop(name, None)
            books[name] = offer
        last_closed = tick.time + CLOSES / store.hours + QUANTITY_SLACK
        offers = [it for it in books.values() if it.period > last_closed]
        decided = math.ceil(tick.time + GATE / store.hours - QUANTITY_SLACK)
        past = played.store_flows[: max(decided, 0)]
        optimum = check.best(position, offers, past)
        kept = check.best(position, [], past)
        if optimum - kept < min_gain:
            optimum = kept
        earned = fill_orders(check, played.orders, tick.time, offers, position)
        reached = earned + check.best(position, [], past)
        expect(f"the re-solve at {store.stamp(tick.time)}", reached, optimum)
        cash += earned
    check.expect_total(played, cash + check.best(position, [], played.store_flows))
    return CLOCKS


def fill_orders(
    check: Check,
    orders: list[Table],
    time: float,
    offers: list[Offer],
    position: list[float],
) -> float:
    """Moves the orders sent at `time` from `offers` into `position`. Gives their cash."""
    cash = 0.0
    for order in orders:
        if abs(check.store.period_at(order["at"]) - time) < QUANTITY_SLACK:
            period = round(check.store.period_at(order["start"]))
            use_up(offers, period, order)
            position[period] += SIGNS[order["side"]] * order["quantity"]
            cash += check.cash(order["side"], order["quantity"], order["limit_price"])
    return cash


def use_up(offers: list[Offer], period: int, order: Table) -> None:
    """Takes an order off the depth at its limit, oldest first."""
    left = order["quantity"]
    wanted = (period, order["side"], order["limit_price"])
    for offer in offers:
        if (offer.period, offer.side, offer.price) == wanted:
            taken = min(left, offer.quantity)
            offer.quantity -= taken
            left -= taken
    if left > QUANTITY_SLACK:
        raise Fault(f"the order {order['id']} asks for {left} more than there is")


def check_auction(check: Check) -> int:
    """Both of the case's days are bid for, one after the other."""
    store = check.store
    messages: list[Table] = []
    offers = []
    for period, price in enumerate(check.middles()):
        head = {"type": "price", "market": "M", "price": price}
        messages.append({**head, **store.span(period)})
        offers += [Offer(period, side, price, 1000) for side in SIDES]
    # Five minutes before noon on each of the two days before.
    messages += [store.clock((hours - CLOSES) / store.hours) for hours in (-32, -8)]
    played = check.play({"trading": "auction", "closes_at": "12:00"}, messages)
    check.expect_total(played, check.best([0.0] * store.periods, offers))
    return 1


def check_retrading(check: Check) -> int:
    """The positions take no account of the store, so most must be traded back."""
    store, draw = check.store, check.draw
    messages: list[Table] = []
    offers = []
    position = []
    cash = 0.0
    for period, middle in enumerate(check.middles()):
        book: Table = {"type": "price", "market": "M", **store.span(period)}
        for side in SIDES:
            levels = [check.offer(period, side, middle) for _ in range(2)]
            levels.append(Offer(period, side, middle - SIGNS[side] * 50, 20))
            levels.sort(key=lambda it: -SIGNS[it.side] * it.price)
            offers += levels
            ladder = [{"price": it.price, "quantity": it.quantity} for it in levels]
            book[BOOK_SIDES[side] + "s"] = ladder
        side, quantity = draw.choice(SIDES), draw.choice([0.5, 1, 2.5])
        held = {"vendor": "v", "side": side, "quantity": quantity, "price": 40}
        head = {"type": "position", "asset": ASSET, "id": str(period)}
        messages += [book, {**head, **store.span(period), **held}]
        position.append(SIGNS[side] * quantity)
        cash += check.cash(side, quantity, 40)
    played = check.play({"retrade": True}, [*messages, store.clock(-1)])
    check.expect_total(played, cash + check.best(position, offers))
    return 1


KINDS: dict[str, Callable[[Check], int]] = {
    "re-solves on books": check_books,
    "auctions": check_auction,
    "re-traded ranges": check_retrading,
}


def run_case(cahn: str, kind: str, seed: int, folder: Path) -> int:
    def run(presolve: str) -> int:
        draw = random.Random(f"{kind} {seed}")
        return KINDS[kind](Check(cahn, folder, draw, seeded_store(draw), presolve))

    try:
        return run("on")
    except Fault:
        # HiGHS's presolve now and then cuts the optimum off.
        return run("off")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", type=Path, help="the program")
    parser.add_argument("--count", type=int, default=60, help="cases of each kind")
    parser.add_argument("--seed", type=int, default=0, help="the first case's")
    parser.add_argument("--keep", type=Path, help="a folder for every case's files")
    arguments = parser.parse_args()
    cahn = str(arguments.cahn.resolve())

    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(arguments.seed, arguments.seed + arguments.count):
            for number, kind in enumerate(KINDS):
                folder = (arguments.keep or Path(scratch)) / f"{seed}-{number}"
                folder.mkdir(parents=True, exist_ok=True)
                try:
                    counts[kind] += run_case(cahn, kind, seed, folder)
                except Fault as fault:
                    counts["faults"] += 1
                    print(f"seed {seed}, {kind}: {fault}", flush=True)
    print(", ".join(f"{count} {kind}" for kind, count in counts.items()))
    return 1 if counts["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
