"""What a notebook really holds, and what it must be told."""

import datetime
import logging
import re
from typing import Any

import numpy as np
import pandas as pd
import pytest
from support import battery, hourly

import cahn

PRICES = hourly(3)


def profit(config: Any = "battery.toml", prices: Any = PRICES, **options: Any) -> float:
    (figures,) = cahn.backtest(config, prices, **options).summary.values()
    return float(figures["profit"])


def test_results_keep_the_zone_of_the_prices() -> None:
    prices = PRICES.tz_convert("America/New_York")
    periods = cahn.backtest(battery(), prices).periods
    assert str(periods["start"].dt.tz) == "America/New_York"
    assert periods["start"].tolist() == prices.index.tolist()
    assert periods["price"].tolist() == prices.tolist()


@pytest.mark.parametrize(
    "prices",
    [
        PRICES.tz_convert("Asia/Kolkata"),
        PRICES[::-1],
        PRICES.astype("Float64"),
        PRICES.astype(object),
        PRICES.set_axis(pd.DatetimeIndex(PRICES.index).as_unit("s")),
        PRICES.to_frame("DE-LU"),
        PRICES.rename("price").rename_axis("start").reset_index(),
        {"A": PRICES},
        [PRICES[:30], PRICES[30:]],
    ],
)
def test_the_same_prices_in_another_form(prices: Any) -> None:
    assert profit(prices=prices) == profit()


def test_flags_for_files_leave_a_series_alone() -> None:
    assert profit(select="DK2", decimal="comma", stamps="end") == profit()


def test_a_missing_value_is_a_gap() -> None:
    holed = PRICES.copy()
    holed[holed == holed.max()] = np.nan
    assert profit(prices=holed) == profit(prices=holed.dropna()) != profit()


def test_tiny_and_long_numbers_keep_every_digit() -> None:
    prices = pd.Series([1e-7, 1 / 3, 1.234, -2e-5], PRICES.index[:4])
    assert cahn.backtest(battery(), prices).periods["price"].tolist() == prices.tolist()


def test_a_forecast_with_issue_times_is_known_only_once_issued() -> None:
    late = pd.DataFrame({"forecast": PRICES, "issued_at": PRICES.index[48]})
    periods = cahn.backtest(battery(), PRICES, late).periods
    assert periods["bought"][:48].sum() == 0 < periods["bought"].sum()


def test_settings_may_be_numpy_numbers_lengths_or_none() -> None:
    config = battery(
        capacity=np.int64(20),
        buy_efficiency=np.float64(0.9),
        period=pd.Timedelta(hours=1),
        horizon=datetime.timedelta(days=1),
        min_stock=None,
    )
    assert profit(config) == profit()


@pytest.mark.parametrize("name", ["NA", "007", "=A1", 'Ærø, "north"'])
def test_an_assets_name_stays_as_it_is(name: str) -> None:
    assert set(cahn.backtest(battery(name), PRICES).periods["asset"]) == {name}


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ({"prices": PRICES.tz_localize(None)}, "no time zone"),
        ({"forecast": PRICES.tz_localize(None)}, "the index of forecast is naive"),
        ({"start": pd.Timestamp("2025-03-26 06:00")}, "has no zone"),
        ({"start": "tomorrow"}, "write it as in 2024-03-31"),
        ({"prices": PRICES.reset_index(drop=True)}, "not times"),
        ({"prices": PRICES.to_numpy()}, "give a path, or a pandas Series"),
        ({"prices": PRICES.tolist()}, "give a path, or a pandas Series"),
        ({"prices": PRICES.astype(str) + " EUR"}, "must hold numbers"),
        ({"prices": PRICES.where(PRICES < 80, np.inf)}, "infinite"),
        ({"prices": pd.concat([PRICES, PRICES[:1] + 1])}, "<prices>"),
        ({"prices": PRICES[:0]}, "prices"),
        (
            {"prices": pd.DataFrame({"DK1": PRICES, "DK2": PRICES})},
            "one of them as a Series",
        ),
        ({"prices": {"B": PRICES}}, "no asset trades in"),
        ({"prices": None}, "--prices"),
        ({"prices": "absent.csv"}, "cannot read absent.csv"),
        ({"assets": "batery"}, "did you mean"),
        ({"timezone": "Mars/Olympus"}, "Mars/Olympus"),
        (
            {"config": battery(capacity=-1)},
            "the configuration: assets.battery.capacity",
        ),
        ({"config": battery(capacity={1, 2})}, "type set"),
        ({"config": {}}, "there are no assets"),
        ({"messages": [{"type": "outage"}]}, "<messages>, line 1"),
    ],
)
def test_bad_input_is_named(arguments: dict[str, Any], phrase: str) -> None:
    with pytest.raises(cahn.BadInputError, match=re.escape(phrase)):
        profit(**arguments)


def test_a_mistyped_keyword_is_not_passed_over() -> None:
    with pytest.raises(TypeError, match="profile"):
        profit(profile={"PV": PRICES})


def test_a_limit_has_its_own_exception() -> None:
    with pytest.raises(cahn.LimitError, match="10000 variants"):
        cahn.study(
            battery(), PRICES, vary={"capacity": range(1, 200), "wear": np.arange(99)}
        )


def test_notes_are_kept_and_logged_but_never_printed(
    caplog: pytest.LogCaptureFixture, capfd: pytest.CaptureFixture[str]
) -> None:
    stray = {"type": "pause", "asset": "other"}
    with caplog.at_level(logging.INFO, "cahn"):
        result = cahn.backtest(battery(), PRICES, messages=[stray])
    assert caplog.messages == result.notes
    warnings = [
        record.message for record in caplog.records if record.levelname == "WARNING"
    ]
    assert any("has no asset" in warning for warning in warnings)
    assert capfd.readouterr() == ("", "")
