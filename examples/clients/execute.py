"""Sends Cahn's orders to an exchange, and reports what became of them as fills.

The exchange here is made up, and fills at once. Put your own in its place.

Usage: python execute.py BROKERS PREFIX [COUNT]
"""

import json
import math
import sys
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from confluent_kafka import Consumer, KafkaError, Message, Producer

Order = dict[str, Any]


@dataclass
class Trade:
    id: str
    quantity: float
    price: float


class PaperExchange:
    def submit(self, order: Order) -> list[Trade]:
        """Places an order that is withdrawn at `expires_at`, and gives all its trades.

        A crash brings an order here again. So use its `id` as the exchange's client
        order id, and if the exchange knows that id, give the trades that it already has.
        """
        if datetime.fromisoformat(order["expires_at"]) <= datetime.now(UTC):
            return []
        if order["reason"] == "auction":
            # Its limit is no price to trade at, and only a real auction has one.
            return []
        return [Trade(f"{order['id']}/1", order["quantity"], order["limit_price"])]


def fills(order: Order, trades: list[Trade]) -> list[dict[str, Any]]:
    """The last is `final`, which tells Cahn that nothing more of the order will fill."""
    trades = trades or [Trade(f"{order['id']}/none", 0, 0)]
    same = {key: order[key] for key in ("asset", "vendor", "side", "start", "end")}
    head = {"type": "fill", "order": order["id"], **same}
    return [{**head, **vars(it), "final": it is trades[-1]} for it in trades]


def check(error: KafkaError | None, _: Message) -> None:
    if error:
        sys.exit(f"not delivered: {error}")


def main() -> None:
    brokers, prefix = sys.argv[1:3]
    remaining = int(sys.argv[3]) if len(sys.argv) > 3 else math.inf
    exchange = PaperExchange()
    producer = Producer({"bootstrap.servers": brokers, "enable.idempotence": True})
    consumer = Consumer(
        {
            "bootstrap.servers": brokers,
            "group.id": f"{prefix}-python-execution",
            # Otherwise it would see orders of transactions that were aborted.
            "isolation.level": "read_committed",
            "auto.offset.reset": "earliest",
            "enable.auto.commit": False,
        }
    )
    consumer.subscribe([f"{prefix}.orders"])
    try:
        while remaining > 0:
            message = consumer.poll(1)
            if message is None:
                continue
            if message.error():
                print(message.error(), file=sys.stderr)
                continue
            order = json.loads(message.value() or "")
            for fill in fills(order, exchange.submit(order)):
                value = json.dumps(fill)
                topic = f"{prefix}.assets"
                producer.produce(topic, value, order["asset"], on_delivery=check)
                print(value, flush=True)
            if producer.flush(30):
                sys.exit(f"cannot reach Kafka at {brokers}")
            # Only now, so that no fill is lost. Cahn knows a repeated one by its id.
            consumer.commit(message=message, asynchronous=False)
            remaining -= 1
    finally:
        consumer.close()


if __name__ == "__main__":
    main()
