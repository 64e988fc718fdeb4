"""The engine outside a backtest: for one decision, or fed message by message."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _json, _native
from ._arguments import (
    Arguments,
    Config,
    HistoryOptions,
    Message,
    Prices,
    encode_config,
    encode_message,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack


def decide(
    config: Config,
    prices: Prices,
    forecast: Prices | None = None,
    *,
    stock: float | None = None,
    asset: str | None = None,
    **options: Unpack[HistoryOptions],
) -> dict[str, Any]:
    """Decides one period, and returns the decision as the daemon would publish it.

    The period is the first of the prices, or the first from `start`.

    Args:
        stock: What the store holds as the period starts. The default is its `initial_stock`.
        asset: Which to decide for, if the configuration has several.

    The other arguments are those of `backtest`.
    """
    arguments = Arguments()
    arguments.add("asset", asset)
    arguments.add_history(prices, forecast, options)
    encoded = _native.decide(
        encode_config(config), arguments.flags, arguments.tables, stock
    )
    decision: dict[str, Any] = json.loads(encoded)
    return decision


class Published(NamedTuple):
    """What the daemon would publish in answer to one message."""

    decisions: list[dict[str, Any]]
    orders: list[dict[str, Any]]


class Engine:
    """The assets of a configuration, fed the messages of the daemon's two input topics.

    Time moves only with `clock` messages, as in the daemon's replay. Nothing fills an order but a
    `fill` message.

    Args:
        config: The path of a configuration file, or a dict of the same shape.
        state: What `state()` returned, to go on from there. Prices are not part of it, so send
            them again.
    """

    def __init__(self, config: Config, state: Mapping[str, str] | None = None) -> None:
        self._driver = _native.Driver(encode_config(config), dict(state or {}))

    def handle(self, message: Message) -> Published:
        """Takes one message, as a dict or as JSON.

        Raises:
            BadInputError: If the daemon would reject the message. The engine can go on.
        """
        decisions, orders = self._driver.handle(encode_message(message))
        return Published(_json.decode_lines(decisions), _json.decode_lines(orders))

    def state(self) -> dict[str, str]:
        """Each asset's state, as the daemon would save it."""
        return self._driver.state()
