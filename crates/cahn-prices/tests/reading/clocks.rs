//! Fillers, wrong offsets, and times that are ends.

use cahn_prices::Stamps;

use crate::{options, read, read_with};

/// A day of 24 numbered hours on which New York's clocks go forward, from its first four prices.
fn short_day(header: &str, first: [f64; 4]) -> String {
    let prices = first
        .into_iter()
        .chain((4..24).map(|hour| f64::from(hour) + 0.5));
    let rows = (1..)
        .zip(prices)
        .map(|(hour, price)| format!("2023-03-12,{hour},{price}\n"));
    format!("{header}\n{}", rows.collect::<String>())
}

#[test]
fn the_filler_of_a_short_day_is_the_hour_that_looks_made_up() {
    for first in [
        [1.5, 2.0, 2.5, 3.5],
        [1.5, 0.0, 2.5, 3.5],
        [1.5, 2.5, 3.0, 3.5],
        [1.5, 2.5, 0.0, 3.5],
    ] {
        let file = short_day("Date,Hour ending,Price", first);
        read(file, &["America/New_York"])
            .is("2023-03-12 05:00", 60, 23)
            .notes("1 filler price");
    }
}

#[test]
fn a_filler_among_ends_is_left_out() {
    let file = "end,price\n2024-03-31 01:00,1.5\n2024-03-31 02:00,2.5\n2024-03-31 03:00,0\n2024-03-31 04:00,3.5";
    read(file, &["Europe/Berlin"])
        .is("2024-03-30 23:00", 60, 3)
        .notes("line 4");
}

#[test]
fn wrong_offsets_are_refused_with_the_flag_that_reads_them() {
    let file = "time,price\n2023-09-29T02:00+02:00,1.5\n2023-09-29T03:00+03:00,2.5\n2023-09-29T04:00+02:00,3.5";
    let mut options = options(&["Europe/Berlin"]);
    read_with(file, &options)
        .is_refused(&["line 3", "`--ignore-offsets --timezone Europe/Berlin`"]);
    options.ignore_offsets = true;
    read_with(file, &options).is("2023-09-29 00:00", 60, 3);
}

#[test]
fn ignored_offsets_leave_the_repeated_hour_to_the_order_of_the_rows() {
    let mut options = options(&["Europe/Berlin"]);
    options.ignore_offsets = true;
    let file = "time (UTC),price\n2023-10-29T01:00Z,1.5\n2023-10-29T02:00Z,2.5\n2023-10-29T02:00Z,3.5\n2023-10-29T03:00Z,4.5";
    read_with(file, &options).is("2023-10-28 23:00", 60, 4);
    options.timezone = None;
    read_with(file, &options).is_refused(&["add `--timezone`"]);
}

#[test]
fn publishers_that_stamp_ends_are_known_by_their_headers() {
    let aemo = "Settlement Date,Spot Price ($/MWh),Scheduled Demand (MW)\n20/09/2022 10:05,1.5,900\n20/09/2022 10:10,2.5,900";
    read(aemo, &[])
        .is("2022-09-20 00:00", 5, 2)
        .has_unit("$/MWh");
    let spp = "Interval,GMT Interval,Settlement Location Name,PNODE Name,LMP,MLC\n\
        01/15/2024 00:05:00,01/15/2024 06:05:00,HUB,H,1.5,9\n01/15/2024 00:10:00,01/15/2024 06:10:00,HUB,H,2.5,9";
    read(spp, &[]).is("2024-01-15 06:00", 5, 2);
}

#[test]
fn a_time_that_closes_the_range_beside_it_is_an_end() {
    let file =
        "time,period,price\n2024-01-15 00:15,00:00 - 00:15,1.5\n2024-01-15 00:30,00:15 - 00:30,2.5";
    read(file, &["UTC"]).is("2024-01-15 00:00", 15, 2);
}

#[test]
fn a_start_a_second_after_the_last_end_leaves_no_gap() {
    let file = "start,end,price\n2024-01-15T00:00:01Z,2024-01-15T00:30Z,1.5\n2024-01-15T00:30:01Z,2024-01-15T01:00Z,2.5";
    read(file, &[]).is("2024-01-15 00:00", 30, 2);
}

#[test]
fn half_hours_that_run_up_to_midnight_are_a_question() {
    let row = |half: u32| {
        format!(
            "2024-01-{} {:02}:{:02},{half}.5\n",
            15 + half / 48,
            half / 2 % 24,
            half % 2 * 30
        )
    };
    let file = format!("time,price\n{}", (1..=48).map(row).collect::<String>());
    let mut options = options(&["UTC"]);
    read_with(&file, &options).is_refused(&["`--stamps end` or `--stamps start`"]);
    options.stamps = Some(Stamps::End);
    read_with(&file, &options).is("2024-01-15 00:00", 30, 48);
    options.stamps = Some(Stamps::Start);
    read_with(&file, &options).is("2024-01-15 00:30", 30, 48);
}
