#!/usr/bin/env python3
"""Time a study of 27 variants of a cycle-limited battery over an hourly year."""

import argparse
import json
import math
import random
import resource
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

BATTERY = Path(__file__).resolve().parents[1] / "config/battery.toml"
GRID = ("period=1h", "capacity=100,200,400", "power=50,100,200", "cycle_limit=1,1.5,2")


def generated_year() -> str:
    """A price file with two peaks a day, and shocks that fade."""
    shocks = random.Random(1)
    shock = 0.0
    rows = ["time,price"]
    for hour in range(8_760):
        start = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
        shock = 0.9 * shock + shocks.gauss(0, 15)
        rows.append(
            f"{start.isoformat()},{80 - 35 * math.cos(hour * math.pi / 6) + shock:.2f}"
        )
    return "\n".join(rows)


def time_study(program: str, prices: Path, report: Path | None) -> None:
    command = [program, "study", f"--config={BATTERY}", f"--prices={prices}", "--json"]
    command += [f"--vary={setting}" for setting in GRID]
    if report:
        command.append(f"--report={report}")
    started = time.perf_counter()
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    elapsed = time.perf_counter() - started
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)

    summaries = [variant["summary"] for variant in json.loads(output)["variants"]]
    periods = sum(summary["periods"] for summary in summaries)
    optimal = sum(summary["statuses"].get("optimal", 0) for summary in summaries)
    print(
        f"{len(summaries)} variants, {periods:,} decisions, {optimal:,} of them proven optimal"
    )
    print(
        f"{elapsed:.1f} s, and {usage.ru_utime + usage.ru_stime:.1f} s of processor time"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="a release build, such as target/release/cahn")
    parser.add_argument(
        "prices", nargs="?", type=Path, help="by default, a generated year"
    )
    parser.add_argument(
        "--report", type=Path, help="keep the study's report in this file"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        generated = Path(folder, "generated.csv")
        generated.write_text(generated_year())
        time_study(arguments.program, arguments.prices or generated, arguments.report)


if __name__ == "__main__":
    main()
