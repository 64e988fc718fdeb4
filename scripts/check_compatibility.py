#!/usr/bin/env python3
"""Fails if anything that a release exposed is gone or has changed.

The listings in tests/compatibility only grow. What is new must be added to them with
--record, so that every addition to the public surface is seen in review.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

from surface import api, files, program

REPOSITORY = Path(__file__).resolve().parent.parent
LISTINGS = REPOSITORY / "tests/compatibility"
LIBRARIES = ["cahn-solver", "cahn-engine", "cahn-prices", "cahn-time", "cahn-text"]


def public_api() -> set[str]:
    command = ["cargo", "doc", "--quiet", "--locked", "--no-deps", "--lib"]
    subprocess.run(command, cwd=REPOSITORY, check=True)
    docs = REPOSITORY / "target/doc"
    lines: set[str] = set()
    for library in LIBRARIES:
        lines |= api.promises(docs, library.replace("-", "_"))
    # The root crate passes the solver's items on, so only their paths are its own.
    return lines | {line.split(": ")[0] for line in api.promises(docs, "cahn")}


def compare(name: str, exposed: set[str], record: bool) -> list[str]:
    """What is wrong between one listing and what is exposed now."""
    path = LISTINGS / f"{name}.txt"
    promised = set(path.read_text().splitlines())
    faults = [f"{path.name}: broken: {line}" for line in sorted(promised - exposed)]
    if record:
        path.write_text("".join(f"{line}\n" for line in sorted(promised | exposed)))
        return faults
    added = sorted(exposed - promised)
    return faults + [f"{path.name}: new, so use --record: {line}" for line in added]


def refused_configurations(cahn: str) -> list[str]:
    """Between them, the files use every released key."""
    faults = []
    for path in sorted(LISTINGS.glob("configurations/*.toml")):
        command = [cahn, "check", "--config", str(path)]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode != 0:
            faults.append(f"{path.name}: broken: {run.stderr.strip()}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", help="the program")
    parser.add_argument("--record", action="store_true", help="list what is new")
    arguments = parser.parse_args()

    surfaces = {
        "api": public_api(),
        "commands": program.commands(arguments.cahn),
        "schemas": program.schemas(arguments.cahn),
        "metrics-and-routes": files.metrics_and_routes(REPOSITORY),
        "fixtures": files.fixtures(REPOSITORY),
    }
    faults = refused_configurations(arguments.cahn)
    for name, exposed in surfaces.items():
        faults += compare(name, exposed, arguments.record)

    for fault in faults:
        print(fault)
    print(f"{sum(map(len, surfaces.values()))} promises, {len(faults)} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
