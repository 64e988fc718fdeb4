"""What the tests share. Every price here is generated."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

CHECKOUT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("CAHN", CHECKOUT / "target/debug/cahn")

BATTERY_FILE = """
[assets.battery]
period = "1h"
horizon = "24h"
timezone = "Europe/Berlin"
capacity = 20
buy_efficiency = 0.9
end_value = 0
vendors.spot = { market = "A", buy = { max_rate = 10 }, sell = { max_rate = 10 } }
"""


def battery(name: str = "battery", **changes: object) -> dict[str, Any]:
    """The configuration of `BATTERY_FILE`, as a dict."""
    settings = {
        "period": "1h",
        "horizon": "24h",
        "timezone": "Europe/Berlin",
        "capacity": 20,
        "buy_efficiency": 0.9,
        "end_value": 0,
        "vendors": {
            "spot": {"market": "A", "buy": {"max_rate": 10}, "sell": {"max_rate": 10}}
        },
    }
    return {"assets": {name: settings | changes}}


def hourly(days: int, start: str = "2025-03-25", noise: float = 40) -> pd.Series[float]:
    """Prices with two peaks a day and lasting shocks. By default they span a clock change."""
    hours = pd.date_range(start, periods=24 * days, freq="h", tz="Europe/Berlin")
    shape = 60 - 25 * np.cos(hours.hour.to_numpy() * np.pi / 6)
    shocks = pd.Series(np.random.default_rng(7).normal(size=len(hours)), hours)
    prices: pd.Series[float] = (shape + noise * shocks.ewm(alpha=0.3).mean()).round(3)
    return prices


def write(prices: pd.Series[float], path: str) -> str:
    prices.rename("price").to_csv(path, index_label="time")
    return path


def run(arguments: str) -> subprocess.CompletedProcess[str]:
    """Runs the `cahn` program in the test's folder."""
    command = [PROGRAM, *arguments.split()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def printed(arguments: str) -> Any:
    """The JSON that the program prints."""
    finished = run(f"{arguments} --json")
    assert finished.stdout, finished.stderr
    return json.loads(finished.stdout)


def read_lines(path: str) -> list[Any]:
    return [json.loads(line) for line in Path(path).read_bytes().splitlines()]
