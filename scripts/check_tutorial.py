#!/usr/bin/env python3
"""Runs the tutorial and each guide's "Try it", and fails unless they print what they show.

Each page gets one shell and an empty folder. Each `sh` block is run. The `text` block
right after it is its output, and one with no such block must print nothing.
"""

from __future__ import annotations

import argparse
import difflib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
TUTORIAL = REPOSITORY / "docs/tutorial.md"
TRY_IT = re.compile(r"^## Try it\n.*?(?=^## )", re.DOTALL | re.MULTILINE)
STEP = re.compile(r"```sh\n(?P<commands>.*?)```\n(?:\n```text\n.*?```\n)?", re.DOTALL)
SEPARATOR = "=== the next step ==="
TIMEOUT_SECONDS = 600
# A step that fails must not leave the daemon or the broker behind.
CLEAN_UP = "trap 'kill $(jobs -p) 2>/dev/null; scripts/kafka stop &>/dev/null' EXIT"


def prepare(folder: Path, cahn: Path) -> dict[str, str]:
    """Makes `folder` look like the repository's root, and gives the environment."""
    for name in ("config", "examples", "scripts"):
        (folder / name).symlink_to(REPOSITORY / name)
    (folder / "bin").mkdir()
    (folder / "bin/cahn").symlink_to(cahn.resolve())

    # The broker starts with no topics, but its jars are fetched only once.
    kafka = folder / "kafka"
    kafka.mkdir()
    classpath = subprocess.check_output(
        [REPOSITORY / "scripts/kafka", "classpath"], text=True
    )
    jars = Path(classpath.strip().split(":")[0]).parent
    (kafka / jars.name).symlink_to(jars)
    path = f"{folder / 'bin'}:{os.environ['PATH']}"
    return os.environ | {"PATH": path, "KAFKA_DIR": str(kafka)}


def run(steps: list[str], cahn: Path) -> list[str]:
    """What each step prints, on both streams."""
    script = CLEAN_UP + "\n" + f"echo {SEPARATOR}\n".join(steps)
    with tempfile.TemporaryDirectory() as folder:
        shell = subprocess.run(
            ["timeout", str(TIMEOUT_SECONDS), "bash", "-c", script],
            cwd=folder,
            env=prepare(Path(folder), cahn),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
    outputs = shell.stdout.split(f"{SEPARATOR}\n")
    if len(outputs) != len(steps):
        sys.exit(f"it stopped in step {len(outputs)}:\n{outputs[-1]}")
    return outputs


def with_outputs(text: str, outputs: list[str]) -> str:
    remaining = iter(outputs)

    def step(match: re.Match[str]) -> str:
        output = next(remaining)
        shown = f"\n```text\n{output}```\n" if output else ""
        return f"```sh\n{match['commands']}```\n{shown}"

    return STEP.sub(step, text)


def parts_to_run() -> Iterator[tuple[Path, str]]:
    """Each page that has commands to run, and the part of it that holds them."""
    yield TUTORIAL, TUTORIAL.read_text()
    for page in sorted(REPOSITORY.glob("docs/*.md")):
        if section := TRY_IT.search(page.read_text()):
            yield page, section[0]


def check(page: Path, part: str, cahn: Path, *, update: bool) -> bool:
    """Returns whether the page now shows what its commands print."""
    steps = [match["commands"] for match in STEP.finditer(part)]
    if not steps:
        sys.exit(f"{page.name} has no `sh` block to run")
    actual = with_outputs(part, run(steps, cahn))
    if actual == part:
        print(f"{page.name} shows what its commands print")
        return True
    difference = difflib.unified_diff(
        part.splitlines(keepends=True),
        actual.splitlines(keepends=True),
        fromfile=page.name,
        tofile="what it prints",
    )
    sys.stdout.writelines(difference)
    if update:
        page.write_text(page.read_text().replace(part, actual))
    return update


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cahn", type=Path, help="the program")
    parser.add_argument("--update", action="store_true", help="rewrite the outputs")
    arguments = parser.parse_args()

    results = [
        check(page, part, arguments.cahn, update=arguments.update)
        for page, part in parts_to_run()
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
