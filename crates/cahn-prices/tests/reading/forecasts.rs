//! Forecasts, as columns, as rows and as files of their own.

use cahn_prices::{Content, ReadOptions};
use cahn_time::stamp;
use chrono::Timelike;

use crate::{Outcome, options, read, read_with};

fn of_forecasts(words: &[&str]) -> ReadOptions {
    let mut options = options(words);
    options.content = Content::Forecast;
    options
}

/// Each forecast as its hour of issue, its hour of delivery and its price.
fn hours(outcome: &Outcome) -> Vec<(Option<u32>, u32, f64)> {
    let forecasts = outcome.reading().series.forecasts.iter();
    forecasts
        .map(|(issued, point)| {
            (
                issued.map(|time| time.hour()),
                point.start.hour(),
                point.price,
            )
        })
        .collect()
}

#[test]
fn a_forecast_column_goes_with_its_price() {
    let file =
        "time,price,forecast,wind forecast\n2024-01-15T10:00Z,1,2,900\n2024-01-15T11:00Z,,4,900";
    for options in [options(&[]), of_forecasts(&[])] {
        assert_eq!(
            hours(&read_with(file, &options)),
            [(None, 10, 2.0), (None, 11, 4.0)]
        );
    }
}

#[test]
fn a_forecast_file_may_give_an_interval_once_for_each_issue() {
    let rows = "2024-01-15T08:00Z,2024-01-15T10:00Z,3\n2024-01-15T06:00Z,2024-01-15T10:00Z,1\n2024-01-15T06:00Z,2024-01-15T11:00Z,2";
    for header in [
        "issued_at,time,price",
        "run time,target time,forecast",
        "forecast_time,delivery_start,value",
    ] {
        let outcome = read_with(format!("{header}\n{rows}"), &of_forecasts(&[]));
        assert_eq!(
            hours(&outcome),
            [(Some(6), 10, 1.0), (Some(6), 11, 2.0), (Some(8), 10, 3.0)],
            "{header}"
        );
    }
}

#[test]
fn an_unsure_time_of_issue_is_never_read_early() {
    let file = |issued| {
        format!("issued,time,price\n{issued},2024-01-15T10:00Z,1\n{issued},2024-01-15T11:00Z,2")
    };
    read_with(file("01/02/24 06:00Z"), &of_forecasts(&[])).is_refused(&["--date-order"]);
    let outcome = read_with(file("2024-01-14"), &of_forecasts(&["UTC"]));
    let (issued, _) = outcome.reading().series.forecasts[0];
    assert_eq!(issued.map(stamp).as_deref(), Some("2024-01-15T00:00:00Z"));
}

#[test]
fn each_days_curve_is_known_from_the_end_of_that_day() {
    let file = "Trade date,Contract,Price\n2026-12-14,Jan-27,1\n2026-12-15,Jan-27,2";
    let outcome = read_with(file, &of_forecasts(&[]));
    let forecasts = outcome.reading().series.forecasts.iter();
    let issues: Vec<String> = forecasts
        .filter_map(|(issued, _)| issued.map(stamp))
        .collect();
    assert_eq!(issues, ["2026-12-15T00:00:00Z", "2026-12-16T00:00:00Z"]);
}

fn marked(title: &str, realised: &str, forecast: &str) -> String {
    format!(
        "time,price,{title}\n2024-01-15T00:00Z,1.5,{realised}\n2024-01-15T01:00Z,2.5,{realised}\n\
         2024-01-15T02:00Z,8,{forecast}\n2024-01-15T03:00Z,9,{forecast}"
    )
}

#[test]
fn rows_marked_as_forecasts_are_no_prices() {
    for file in [
        marked("Type", "ACTUAL", "FORECAST"),
        marked("run", "dispatch", "pre-dispatch"),
        marked("status", "A", "F"),
        marked("is_forecast", "0", "1"),
    ] {
        read(&file, &[])
            .is("2024-01-15 00:00", 60, 2)
            .notes("left out 2 rows");
        assert_eq!(
            hours(&read_with(&file, &of_forecasts(&[]))),
            [(None, 2, 8.0), (None, 3, 9.0)]
        );
    }
}

#[test]
fn selecting_the_realised_rows_does_not_make_them_their_own_forecast() {
    let outcome = read_with(
        marked("Type", "ACTUAL", "FORECAST"),
        &of_forecasts(&["ACTUAL"]),
    );
    assert_eq!(hours(&outcome), [(None, 2, 8.0), (None, 3, 9.0)]);
}

#[test]
fn a_file_of_forecast_rows_is_taken_for_prices_only_if_asked() {
    let file = "time,price,Type\n2024-01-15T00:00Z,1.5,Forecast\n2024-01-15T01:00Z,2.5,Forecast";
    read(file, &[]).is_refused(&["`--forecast`", "`Type=Forecast`"]);
    read(file, &["Type=Forecast"]).is("2024-01-15 00:00", 60, 2);
}

#[test]
fn a_file_with_only_a_forecast_column_says_so() {
    let file = "time,forecast\n2024-01-15T00:00Z,1.5\n2024-01-15T01:00Z,2.5";
    read(file, &[]).is_refused(&["forecasts and no prices", "`--select`: `forecast`"]);
    read(file, &["forecast"]).is("2024-01-15 00:00", 60, 2);
}
