#!/usr/bin/env python3
"""Prints generated prices for docs/tutorial.md, laid out as a publisher's download.

They are made up from a fixed seed: a daily shape for the day-ahead price, and a
real-time price that strays from it for hours at a time, and now and then spikes.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Berlin")
HOUR = timedelta(hours=1)


class Hour(NamedTuple):
    start: datetime
    day_ahead: float
    real_time: float


def peak(hour: float, centre: float, width: float) -> float:
    return math.exp(-(((hour - centre) / width) ** 2))


def generate(first_day: date, end_day: date) -> Iterator[Hour]:
    """Each hour from the start of `first_day` to the start of `end_day`, in local time."""
    # Hours are counted in UTC, since local clocks skip and repeat one.
    first = datetime.combine(first_day, time(), ZONE).astimezone(UTC)
    end = datetime.combine(end_day, time(), ZONE).astimezone(UTC)
    dice = random.Random(1)
    weather = 0.0
    error = 0.0
    for index in range((end - first) // HOUR):
        start = (first + index * HOUR).astimezone(ZONE)
        hour = start.hour
        shape = 30 * peak(hour, 8, 2) - 40 * peak(hour, 13, 3) + 50 * peak(hour, 19, 2)
        weather = 0.98 * weather + 10 * (dice.random() - 0.5)
        day_ahead = 80 + weather + shape

        error = 0.8 * error + 60 * (dice.random() - 0.5)
        spike = 400 * dice.random() if dice.random() < 0.02 else 0
        yield Hour(start, day_ahead, day_ahead + error + spike)


def with_comma(price: float) -> str:
    return f"{price:.2f}".replace(".", ",")


def main() -> None:
    print("Generated prices, not those of any market")
    print("Delivery start;Day-ahead [EUR/MWh];Real-time [EUR/MWh]")
    for start, day_ahead, real_time in generate(date(2025, 1, 1), date(2025, 7, 1)):
        print(f"{start:%d.%m.%Y %H:%M};{with_comma(day_ahead)};{with_comma(real_time)}")


if __name__ == "__main__":
    main()
