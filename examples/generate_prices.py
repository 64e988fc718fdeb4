#!/usr/bin/env python3
"""Prints generated prices for docs/tutorial.md, laid out as a publisher's download.

They are made up from a fixed seed: a daily shape for the day-ahead price, and a
real-time price that strays from it for hours at a time, and now and then spikes.
"""

from __future__ import annotations

import math
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Berlin")
FIRST = datetime(2025, 1, 1, tzinfo=ZONE).astimezone(UTC)
END = datetime(2025, 7, 1, tzinfo=ZONE).astimezone(UTC)
HOUR = timedelta(hours=1)


def peak(hour: int, centre: float, width: float) -> float:
    return math.exp(-(((hour - centre) / width) ** 2))


def with_comma(price: float) -> str:
    return f"{price:.2f}".replace(".", ",")


def main() -> None:
    dice = random.Random(1)
    weather = 0.0
    error = 0.0
    print("Generated prices, not those of any market")
    print("Delivery start;Day-ahead [EUR/MWh];Real-time [EUR/MWh]")
    for index in range((END - FIRST) // HOUR):
        start = (FIRST + index * HOUR).astimezone(ZONE)
        hour = start.hour
        shape = 30 * peak(hour, 8, 2) - 40 * peak(hour, 13, 3) + 50 * peak(hour, 19, 2)
        weather = 0.98 * weather + 10 * (dice.random() - 0.5)
        day_ahead = 80 + weather + shape

        error = 0.8 * error + 60 * (dice.random() - 0.5)
        spike = 400 * dice.random() if dice.random() < 0.02 else 0
        real_time = day_ahead + error + spike
        print(f"{start:%d.%m.%Y %H:%M};{with_comma(day_ahead)};{with_comma(real_time)}")


if __name__ == "__main__":
    main()
