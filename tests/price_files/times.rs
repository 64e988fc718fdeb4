//! The ways to write a time, and the days when the clocks change.

use crate::{Outcome, prices, table};

fn in_berlin(header: &str, times: &[&str]) -> Outcome {
    prices(
        table(&format!("{header};price"), "{t};{n}.5", times),
        &["--timezone", "Europe/Berlin"],
    )
}

#[test]
fn spellings_of_the_same_two_hours() {
    for (header, times) in [
        ("time", ["2024-01-15 13:00", "2024-01-15 14:00"]),
        (
            "time",
            ["2024-01-15T07:00:00.000-05:00", "2024-01-15T22:00:00+0900"],
        ),
        ("time", ["15.01.24 13:00", "15.01.24 14:00"]),
        ("time", ["1/15/2024 1:00 PM", "1/15/2024 2:00 PM"]),
        (
            "time",
            ["Mon, 15 Jan 2024 12:00:00 GMT", "15-Jan-24 13:00 UTC"],
        ),
        ("time", ["202401151300", "202401151400"]),
        ("time", ["1705320000", "1705323600"]),
        ("time", ["45306.541666667", "45306.583333333"]),
        ("Dutch time", ["2024-01-15 13:00", "2024-01-15 14:00"]),
        ("time (UTC)", ["2024-01-15 12:00", "2024-01-15 13:00"]),
        ("interval ending", ["2024-01-15 14:00", "2024-01-15 15:00"]),
        ("date;time", ["2024-01-15;13:00", ";14:00"]),
        (
            "date;time",
            ["2024-01-15;13:00-14:00", "2024-01-15;14:00-15:00"],
        ),
        ("date;time", ["2024-01-15;1300", "2024-01-15;14.00"]),
        ("date;heure", ["15/01/2024;13h00", "15/01/2024;14h00"]),
        (
            "time",
            [
                "Mon Jan 15 2024 13:00:00 GMT+0100 (Central European Time)",
                "Mon Jan 15 2024 13:00:00 GMT+0000 (UTC)",
            ],
        ),
        (
            "time;extracted at",
            [
                "2024-01-15 13:00;2024-02-01 09:30",
                "2024-01-15 14:00;2024-02-01 09:30",
            ],
        ),
        ("time", ["2024-01-15 13:00:00", "2024-01-15 13:59:59"]),
        (
            "date;from;to",
            ["2024-01-15;13:00;13:59", "2024-01-15;14:00;14:59"],
        ),
        ("date;hour ending", ["2024-01-15;14", "2024-01-15;15"]),
        (
            "year;month;day;hour;minute",
            ["2024;1;15;13;0", "2024;1;15;14;0"],
        ),
        (
            "time;time zone",
            ["2024-01-15 07:00;EST", "2024-01-15 08:00;EST"],
        ),
    ] {
        in_berlin(header, &times).is("2024-01-15 12:00", 60, 2);
    }
}

#[test]
fn a_day_that_closes_at_24_00_is_stamped_by_ends() {
    in_berlin("date;time", &["2024-01-15;23:00", "2024-01-15;24:00"]).is("2024-01-15 21:00", 60, 2);
}

#[test]
fn hours_that_run_over_midnight_show_whether_the_day_comes_first() {
    in_berlin("time", &["01/02/2024 23:00", "02/02/2024 00:00"]).is("2024-02-01 22:00", 60, 2);
    in_berlin("time", &["01/02/2024 23:00", "01/03/2024 00:00"]).is("2024-01-02 22:00", 60, 2);
}

#[test]
fn the_order_of_the_rows_tells_the_repeated_hour_apart() {
    let times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"];
    let oldest_first = table("", "2024-10-27 {t},{n}.5", times);
    let newest_first = oldest_first.lines().rev().collect::<Vec<_>>().join("\n");
    for rows in [oldest_first, newest_first] {
        prices(rows, &["--timezone", "Europe/Berlin"]).is("2024-10-26 23:30", 30, 6);
    }
}

#[test]
fn a_start_and_an_end_may_each_have_a_column_for_their_zone() {
    let hours = [
        "01:00;CEST;02:00;CEST",
        "02:00;CEST;02:00;CET",
        "02:00;CET;03:00;CET",
    ];
    let file = table(
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Preis",
        "27.10.2024;{t};{n},5",
        hours,
    );
    prices(file, &[]).is("2024-10-26 23:00", 60, 3);
}

#[test]
fn a_lettered_hour_beside_its_bare_number_is_the_extra_one() {
    for extra in [2, 3] {
        let mut hours: Vec<_> = (1..=24).map(|hour| format!("2024-10-27;{hour}")).collect();
        hours.insert(extra, format!("2024-10-27;{extra}A"));
        let hours: Vec<_> = hours.iter().map(String::as_str).collect();
        in_berlin("date;hour", &hours).is("2024-10-26 22:00", 60, 25);
    }
}

#[test]
fn an_extra_hour_on_an_ordinary_day_is_refused() {
    in_berlin(
        "date;hour ending",
        &[
            "2024-01-15;1",
            "2024-01-15;2",
            "2024-01-15;2A",
            "2024-01-15;3",
        ],
    )
    .is_refused(&["line 4", "2A", "extra hour", "--timezone"]);
}

#[test]
fn a_repeated_hour_that_is_given_once_leaves_a_gap() {
    in_berlin(
        "time",
        &[
            "2024-10-27 00:00",
            "2024-10-27 01:00",
            "2024-10-27 02:00",
            "2024-10-27 03:00",
        ],
    )
    .has("2024-10-26 22:00", &[60, 60, 60, -60, 60])
    .says(&["line 4", "has it once"]);
}

#[test]
fn gas_days_follow_the_calendar() {
    in_berlin(
        "gas day",
        &["2024-03-29 06:00", "2024-03-30 06:00", "2024-04-02 06:00"],
    )
    .has("2024-03-29 05:00", &[1440, 1380, -2880, 1440]);
}

#[test]
fn a_missing_row_is_a_gap_and_not_a_longer_interval() {
    in_berlin(
        "time",
        &[
            "2024-01-15 01:00",
            "2024-01-15 02:00",
            "2024-01-15 05:00",
            "2024-01-15 06:00",
        ],
    )
    .has("2024-01-15 00:00", &[60, 60, -120, 60, 60])
    .says(&["1 gap", "from 2024-01-15T02:00:00Z to 2024-01-15T04:00:00Z"]);
}

#[test]
fn days_may_run_across_the_columns() {
    let file = "time,2024-01-15,2024-01-16\n00:00,1.5,3.5\n12:00,2.5,4.5\n";
    prices(file, &["--timezone", "UTC"]).is("2024-01-15 00:00", 720, 4);
}

#[test]
fn a_date_may_head_each_block_of_hours() {
    let file =
        "15.01.2024\nMTU;Price\n23:00 - 00:00;1.5\n\n16.01.2024\nMTU;Price\n00:00 - 01:00;2.5\n";
    prices(file, &["--timezone", "UTC"]).is("2024-01-15 23:00", 60, 2);
}
