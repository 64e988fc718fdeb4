"""Promises that the repository's files state, and that tests hold the program to."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path


def metrics_and_routes(repository: Path) -> set[str]:
    """A test keeps the manual's metrics equal to those that are served."""
    manual = (repository / "docs/metrics.md").read_text()
    return set(re.findall(r"^\| `(cahn_\w+|/[^`]*)`", manual, re.MULTILINE))


def fixtures(repository: Path) -> set[str]:
    """Tests open each fixture. Its digest shows that it is still what a release wrote."""
    stored = repository.glob("crates/*/src/**/fixtures/*-v[0-9]*.json")
    configurations = repository.glob("tests/compatibility/configurations/*.toml")
    return {
        f"{path.name} {hashlib.sha256(path.read_bytes()).hexdigest()}"
        for path in [*stored, *configurations]
    }
