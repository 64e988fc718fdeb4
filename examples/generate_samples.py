#!/usr/bin/env python3
"""Writes the sample files that the guides read, into the folder `samples`.

Each covers 2025 and is made up from a fixed seed:

    day_ahead.csv   hourly prices with a daily shape
    real_time.csv   hourly prices that stray from those, and now and then spike
    reserves.csv    the prices of three reserves, for each block of four hours
    sun.csv         what a 30 MW solar plant could generate in each hour
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

from generate_prices import generate, peak

FOLDER = Path("samples")
PRICE_HEADER = "start,price [EUR/MWh]"
# The usual price of each reserve, for each MW and hour.
RESERVES = {"FCR": 15, "AFRR_UP": 12, "AFRR_DOWN": 10}
BLOCK_HOURS = 4
PLANT_MW = 30
MIDSUMMER_DAY = 172


def row(times: list[datetime], numbers: list[float]) -> str:
    cells = [time.isoformat() for time in times]
    return ",".join(cells + [f"{number:.2f}" for number in numbers])


def reserve_rows(starts: list[datetime]) -> Iterator[str]:
    dice = random.Random(2)
    for start in starts:
        if start.hour % BLOCK_HOURS == 0:
            # This adds local hours, so a block follows a change of the clocks.
            end = start + timedelta(hours=BLOCK_HOURS)
            prices = [
                usual * (0.4 + 1.2 * dice.random()) for usual in RESERVES.values()
            ]
            yield row([start, end], prices)


def sun_rows(starts: list[datetime]) -> Iterator[str]:
    dice = random.Random(3)
    clearness = 1.0
    for start in starts:
        if start.hour == 0:
            clearness = 0.4 + 0.6 * dice.random()
        days_from_midsummer = start.timetuple().tm_yday - MIDSUMMER_DAY
        season = 0.65 + 0.35 * math.cos(2 * math.pi * days_from_midsummer / 365)
        daylight = peak(start.hour, 12.5, 4 * season)
        yield row([start], [PLANT_MW * clearness * season * daylight])


def write(name: str, header: str, rows: Iterator[str]) -> None:
    lines = ["Generated from a fixed seed and not real", header, *rows]
    (FOLDER / name).write_text("\n".join(lines) + "\n")


def main() -> None:
    hours = list(generate(date(2025, 1, 1), date(2026, 1, 1)))
    starts = [hour.start for hour in hours]
    day_ahead = (row([hour.start], [hour.day_ahead]) for hour in hours)
    real_time = (row([hour.start], [hour.real_time]) for hour in hours)

    FOLDER.mkdir(exist_ok=True)
    write("day_ahead.csv", PRICE_HEADER, day_ahead)
    write("real_time.csv", PRICE_HEADER, real_time)
    write("reserves.csv", ",".join(["start", "end", *RESERVES]), reserve_rows(starts))
    write("sun.csv", "start,solar [MW]", sun_rows(starts))


if __name__ == "__main__":
    main()
