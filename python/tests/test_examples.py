"""The examples run, on generated prices."""

import html
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
from support import CHECKOUT, hourly, printed, write

EXAMPLES = CHECKOUT / "examples/python"


def test_the_ten_lines_plot_a_year_and_are_those_of_the_manual() -> None:
    write(hourly(365, "2025-01-01"), "year.csv")
    command = [sys.executable, str(EXAMPLES / "year.py"), "battery.toml", "year.csv"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    expected = printed(
        "backtest --config battery.toml --prices year.csv --forecast yesterday"
    )
    assert output == f"profit {expected['assets']['battery']['profit']:,.2f}\n"
    assert Path("year.png").read_bytes().startswith(b"\x89PNG")

    _, code = (EXAMPLES / "year.py").read_text().split("\n\n", 1)
    assert len([line for line in code.splitlines() if line]) <= 10
    assert code in (CHECKOUT / "docs/python.md").read_text(encoding="utf-8")


def test_the_engine_in_the_manual_runs() -> None:
    page = (CHECKOUT / "docs/python.md").read_text(encoding="utf-8")
    code = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1]
    subprocess.run(
        [sys.executable, "-c", f"import cahn\n{code}"], cwd=CHECKOUT, check=True
    )


def test_the_notebook_runs_and_shows_its_reports() -> None:
    notebook = nbformat.read(EXAMPLES / "sizing.ipynb", as_version=4)  # type: ignore[no-untyped-call]
    nbclient.execute(notebook)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    pages = [html.unescape(page) for page in re.findall(r'srcdoc="([^"]*)"', shown)]
    assert len(pages) == 2
    assert "Cahn study" in pages[1] and "Profit against power" in pages[1]
