"""The problems that the program itself builds for whole assets, on generated prices."""

from __future__ import annotations

import json
import math
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from . import desk
from .problems import Json

# Local noon in central Europe, so that a horizon of 36 hours ends with a day.
START = datetime(2025, 6, 2, 10, tzinfo=UTC)

PLAIN_BATTERY = """
[markets.spot]
[assets.battery]
period = "15m"
horizon = "36h"
timezone = "Europe/Berlin"
capacity = 113
end_value = 0
buy_efficiency = 0.94
sell_efficiency = 0.94
vendors.spot = { market = "spot", buy = { max_rate = 50 }, sell = { max_rate = 50 } }
"""
CYCLE_LIMIT = PLAIN_BATTERY + "daily_limit = { cycles = 1.3 }\n"
REAL_BATTERY = (
    CYCLE_LIMIT.replace("max_rate = 50", "max_rate = 50, lot_rate = 0.1")
    + """self_discharge = 0.00002
degradation_cost = 2
ratchets.interpolate = true
ratchets.within_period = true
ratchets.table = [{ stock = 96, injection = 47 }, { stock = 113, injection = 15 }]
"""
)


def write_prices(path: Path, prices: list[float], step: timedelta) -> None:
    rows = (
        f"{(START + index * step).isoformat()},{price}\n"
        for index, price in enumerate(prices)
    )
    path.write_text("start,price\n" + "".join(rows), encoding="utf-8")


def first_problem(
    cahn: str,
    config: str,
    prices: list[float],
    step: timedelta,
    generation: list[float] | None = None,
) -> Json:
    """The problem behind the first decision of a backtest. `generation` is profile `PV`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "asset.toml").write_text(config, encoding="utf-8")
        write_prices(folder / "prices.csv", prices, step)
        shared = ["--config", "asset.toml", "--decisions", "decisions.jsonl"]
        history = ["--prices", "prices.csv"]
        if generation:
            write_prices(folder / "generation.csv", generation, step)
            history += ["--profile", "PV=generation.csv"]
        run(folder, cahn, "backtest", *shared, *history)
        with (folder / "decisions.jsonl").open(encoding="utf-8") as decisions:
            first = json.loads(decisions.readline())["id"]
        run(folder, cahn, "explain", first, *shared, "--problem", "problem.json")
        problem: Json = json.loads((folder / "problem.json").read_bytes())
        return problem


def backtest(cahn: str, config: str, prices: Path) -> tuple[Json, float]:
    """The asset's summary, and the processor time of the whole command."""
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "asset.toml").write_text(config, encoding="utf-8")
        command = [cahn, "backtest", "--config", "asset.toml", "--json"]
        before = os.times()
        output = run(Path(name), *command, "--prices", str(prices.resolve()))
        after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])
    return json.loads(output)["assets"]["battery"], seconds


def run(folder: Path, *command: str) -> str:
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)}: {done.stderr.strip()}")
    return done.stdout


def template(cahn: str, name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), cahn, "init", name, "--output", "asset.toml")
        config = (Path(folder) / "asset.toml").read_text(encoding="utf-8")
    # Generated prices belong to no market, and so to no market's band.
    return re.sub(r"(?m)^(min|max)_price.*$", "", config)


def sunshine(hours: int) -> list[float]:
    """A 30 MW solar plant on clear days, by the hour from `START`."""
    heights = (math.cos((hour + 0.5) * math.tau / 24) for hour in range(hours))
    return [round(30 * max(height, 0), 2) for height in heights]


def cases(cahn: str, seed: int) -> Iterator[tuple[str, Json]]:
    quarters = desk.power_prices(seed, 0.25, 48 + 144)[48:]
    quarter = timedelta(minutes=15)
    yield "cycle_limit", first_problem(cahn, CYCLE_LIMIT, quarters, quarter)
    yield "real_battery", first_problem(cahn, REAL_BATTERY, quarters, quarter)
    hours, hour = desk.power_prices(seed, 1, 12 + 72)[12:], timedelta(hours=1)
    yield "hydro_template", first_problem(cahn, template(cahn, "hydro"), hours, hour)
    solar = template(cahn, "solar")
    yield (
        "solar_template",
        first_problem(cahn, solar, hours, hour, sunshine(len(hours))),
    )
    days = [10 * price for price in desk.gas_prices(seed, 367)]
    yield "gas_template", first_problem(cahn, template(cahn, "gas"), days, 24 * hour)
