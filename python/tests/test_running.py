"""How a long call behaves: progress, Ctrl-C, other threads and forked processes."""

import multiprocessing
import signal
import sys
import threading

import pytest
from support import battery, hourly

import cahn

# Far more work than any test waits for.
ENDLESS = {"capacity": range(1, 10_001)}


def test_progress_ends_with_every_period() -> None:
    calls = []
    cahn.backtest(battery(), hourly(2), progress=lambda *counts: calls.append(counts))
    assert calls[-1] == (48, 48)


def test_the_bar_is_drawn_and_cleared(capsys: pytest.CaptureFixture[str]) -> None:
    cahn.backtest(battery(), hourly(2), progress=True)
    *_, last_line, blanks, rest = capsys.readouterr().err.split("\r")
    assert last_line.endswith("#] 48/48 periods")
    assert (blanks, rest) == (" " * len(last_line), "")


def test_another_thread_runs_during_a_study_and_its_ctrl_c_stops_it() -> None:
    has_started = threading.Event()
    seen = []

    def note(done: int, total: int) -> None:
        seen.append(done / total)
        has_started.set()

    def press_ctrl_c() -> None:
        has_started.wait()
        signal.raise_signal(signal.SIGINT)

    # A process that was started in the background inherits a handler that ignores the signal.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            cahn.study(battery(), hourly(30), vary=ENDLESS, progress=note)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert seen[-1] < 1


def profit_of(capacity: int) -> float:
    return float(
        cahn.backtest(battery(capacity=capacity), hourly(2)).summary["battery"][
            "profit"
        ]
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_forked_child_can_run_what_its_parent_has_run() -> None:
    expected = [profit_of(10), profit_of(30)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(profit_of, [10, 30]).get(timeout=120) == expected
