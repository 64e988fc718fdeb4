"""The package gives the program's figures, to the last digit."""

import json
from pathlib import Path

import pandas as pd
import pytest
from support import CHECKOUT, battery, hourly, printed, read_lines, run, write

import cahn


def test_prices() -> None:
    Path("download.csv").write_text(
        "Zeit;Nord [€/MWh];Süd [€/MWh]\n"
        "26.10.2025 01:00;1,5;9\n26.10.2025 02:00;2,5;9\n26.10.2025 02:00;-3,25;9\n",
        encoding="cp1252",
    )
    prices = cahn.read_prices("download.csv", select=["Nord"], timezone="Europe/Berlin")
    assert prices.tolist() == [1.5, 2.5, -3.25]
    assert isinstance(prices.index, pd.DatetimeIndex) and str(prices.index.tz) == "UTC"
    assert prices.index[2] == pd.Timestamp("2025-10-26T01:00Z")


def test_backtest_with_every_output() -> None:
    prices, forecast = hourly(10), hourly(10, noise=0)
    expected = printed(
        f"backtest --config battery.toml --prices {write(prices, 'p.csv')} "
        f"--forecast {write(forecast, 'f.csv')} --from 2025-03-27 --to 2025-04-01 "
        "--periods periods.csv --decisions decisions.jsonl --report report.html"
    )
    result = cahn.backtest(
        battery(),
        prices,
        forecast,
        start="2025-03-27",
        end="2025-04-01",
        decisions=True,
    )
    assert result.summary == expected["assets"]
    assert result.summary["battery"]["profit"] > 0
    assert result.decisions == read_lines("decisions.jsonl")
    assert result.report() == Path("report.html").read_text(encoding="utf-8")

    periods = pd.read_csv("periods.csv")
    assert list(result.periods.columns) == list(periods.columns)
    assert len(result.periods) == 6 * 24 - 1
    assert result.periods["cash"].tolist() == periods["cash"].tolist()
    assert result.periods["start"].tolist() == pd.to_datetime(periods["start"]).tolist()


def test_a_file_and_its_series_agree_across_a_gap_and_a_change_of_step() -> None:
    quarters = hourly(2, "2025-03-28").resample("15min").interpolate()
    prices = pd.concat([hourly(3).drop(hourly(3).index[30:33]), quarters])
    expected = printed(
        f"backtest --config battery.toml --prices {write(prices, 'p.csv')}"
    )
    assert (
        cahn.backtest("battery.toml", cahn.read_prices("p.csv")).summary
        == expected["assets"]
    )
    assert (
        cahn.backtest(Path("battery.toml"), Path("p.csv")).summary == expected["assets"]
    )


def test_a_series_that_was_read_keeps_its_unit_and_its_uneven_intervals() -> None:
    Path("p.csv").write_text(
        "start,end,Price (EUR/MWh)\n"
        "2025-01-01T00:00Z,2025-01-01T01:00Z,30\n2025-01-01T01:00Z,2025-01-01T02:00Z,10\n"
        "2025-01-01T02:00Z,2025-01-01T03:00Z,20\n2025-01-01T03:00Z,2025-01-01T08:00Z,50\n"
    )
    prices = cahn.read_prices("p.csv")
    expected = printed("backtest --config battery.toml --prices p.csv")["assets"]
    assert (expected["battery"]["currency"], expected["battery"]["periods"]) == (
        "EUR",
        8,
    )
    assert cahn.backtest(battery(), prices).summary == expected
    assert len(cahn.backtest(battery(), 2 * prices[2:]).periods) == 6
    # Resampled, it has other intervals.
    assert cahn.backtest(battery(), prices.resample("2h").mean()).periods[
        "price"
    ].tolist() == [20, 20, 35, 35]


def test_a_site_with_a_profile_and_messages() -> None:
    config = CHECKOUT / "config/solar.toml"
    prices = hourly(3)
    sun = (hourly(3, noise=0) - 55).clip(lower=0)
    outage = {
        "type": "outage",
        "asset": "solar",
        "start": prices.index[10],
        "end": prices.index[30],
    }
    Path("m.jsonl").write_text(json.dumps(outage, default=pd.Timestamp.isoformat))
    expected = printed(
        f"backtest --config {config} --prices {write(prices, 'p.csv')} "
        f"--profile PV={write(sun, 'pv.csv')} --messages m.jsonl"
    )
    result = cahn.backtest(config, prices, profiles={"PV": sun}, messages=[outage])
    assert result.summary == expected["assets"]
    assert result.summary != cahn.backtest(config, prices, profiles={"PV": sun}).summary
    assert "curtailment" in result.periods


def test_orders_in_an_auction() -> None:
    auction = '[markets.A]\ntrading = "auction"\ncloses_at = "12:00"\ntimezone = "Europe/Berlin"\n'
    settings = Path("battery.toml").read_text().replace("24h", "48h")
    Path("auction.toml").write_text(auction + settings)
    prices = hourly(4)
    expected = printed(
        f"backtest --config auction.toml --prices A={write(prices, 'p.csv')} --orders o.jsonl"
    )
    result = cahn.backtest("auction.toml", {"A": prices})
    assert result.summary == expected["assets"]
    assert result.orders and result.orders == read_lines("o.jsonl")


def test_study() -> None:
    prices = hourly(5)
    finished = run(
        f"study --config battery.toml --prices {write(prices, 'p.csv')} --csv study.csv "
        "--vary capacity=10,40 --vary horizon=3h,24h --vary wear=0,2.5 --report study.html"
    )
    assert finished.returncode == 0, finished.stderr
    result = cahn.study(
        battery(),
        prices,
        vary={"capacity": [10, 40], "horizon": ["3h", "24h"], "wear": [0, 2.5]},
    )
    expected = pd.read_csv("study.csv")
    pd.testing.assert_frame_equal(
        result.table, expected, check_dtype=False, check_exact=True
    )
    assert result.report() == Path("study.html").read_text(encoding="utf-8")


def test_fit_in_the_zone_of_the_index() -> None:
    prices, forecast = hourly(60), hourly(60, noise=0)
    finished = run(
        f"fit --prices {write(prices, 'p.csv')} --forecast {write(forecast, 'f.csv')} "
        "--timezone Europe/Berlin --to 2025-05-15 --output expected.json"
    )
    assert finished.returncode == 0, finished.stderr
    fitted = cahn.fit(prices, forecast, end="2025-05-15")
    fitted.save("model.json")
    assert Path("model.json").read_bytes() == Path("expected.json").read_bytes()
    assert fitted.trials["chosen"].sum() == 1


def test_value_of_a_monthly_curve() -> None:
    Path("lease.toml").write_text(
        "[markets.A]\nvolatility = 0.5\nmean_reversion = 3\n"
        + Path("battery.toml")
        .read_text()
        .replace('"1h"', '"1d"')
        .replace('"24h"', '"30d"')
        .replace("0.9", "1")
    )
    edges = pd.date_range("2027-03-01", periods=4, freq="MS", tz="Europe/Berlin")
    curve = pd.DataFrame({"end": edges[1:], "price": [20.0, 24.0, 31.0]}, edges[:-1])
    curve.to_csv("curve.csv", index_label="start")
    expected = printed("value --config lease.toml --prices curve.csv --on 2027-01-15")[
        "assets"
    ]
    result = cahn.value("lease.toml", curve, pd.Timestamp("2027-01-15"))
    assert result.summary == expected
    assert expected["battery"]["total"] > expected["battery"]["intrinsic"] > 0
    assert result.hedges["month"].tolist() == ["2027-03", "2027-04", "2027-05"]
    assert (
        cahn.value("lease.toml", cahn.read_prices("curve.csv"), "2027-01-15").summary
        == expected
    )


@pytest.mark.parametrize(
    ("least_stock", "status"), [(0, "optimal"), (39, "infeasible")]
)
def test_solve(least_stock: int, status: str) -> None:
    problem = json.loads((CHECKOUT / "examples/problem.json").read_text())
    problem["periods"][0]["stock"]["min"] = least_stock
    Path("problem.json").write_text(json.dumps(problem))
    answers = [
        printed("solve problem.json"),
        cahn.solve(problem),
        cahn.solve("problem.json"),
    ]
    for answer in answers:
        del answer["solve_seconds"]
    assert answers[0]["status"] == status
    assert answers[0] == answers[1] == answers[2]


def test_an_error_has_the_message_of_the_program() -> None:
    Path("battery.toml").write_text(Path("battery.toml").read_text() + "min_stok = 1\n")
    finished = run(
        f"backtest --config battery.toml --prices {write(hourly(1), 'p.csv')}"
    )
    with pytest.raises(cahn.BadInputError, match="did you mean `min_stock`") as raised:
        cahn.backtest("battery.toml", "p.csv")
    assert finished.stderr == f"error: {raised.value}\n"
