from pathlib import Path

import pytest
from support import BATTERY_FILE


@pytest.fixture(autouse=True)
def folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """Each test runs in a new folder that holds battery.toml."""
    monkeypatch.chdir(tmp_path)
    Path("battery.toml").write_text(BATTERY_FILE)
