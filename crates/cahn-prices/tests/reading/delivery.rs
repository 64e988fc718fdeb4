//! Files that hold a date other than that of delivery.

use crate::{lines, read};

#[test]
fn a_contract_outranks_the_date_of_its_report() {
    for file in [
        "Daily report\n2026-12-15\nContract,Settlement price\nJan-27,1",
        "Trading Date,Product,Settlement price\n2026-12-15,Jan-27,1",
        "Date,Product,Price\n2026-12-15,Jan-27,1",
        "Trading Date,Delivery Start,Delivery End,Price\n2026-12-15,2027-01-01,2027-01-31,1",
        "Trade time,Start,End,Price\n2026-12-15 17:30,2027-01-01,2027-01-31,1",
    ] {
        read(file, &[]).has_days(&["2027-01-01 2027-02-01 1"]);
    }
}

#[test]
fn curves_of_several_days_are_a_question() {
    let file = "Trade date,Contract,Price\n2026-12-14,Jan-27,1\n2026-12-14,Feb-27,2\n2026-12-15,Jan-27,3\n2026-12-15,Feb-27,4";
    read(file, &[]).is_refused(&["`Trade date=2026-12-15`", "`--select` `Trade date`"]);
    read(file, &["Trade date=2026-12-15"])
        .has_days(&["2027-01-01 2027-02-01 3", "2027-02-01 2027-03-01 4"]);
    read(file, &["Trade date", "Jan-27"])
        .has_days(&["2026-12-14 2026-12-15 1", "2026-12-15 2026-12-16 3"]);
}

#[test]
fn a_column_of_months_beside_days_only_groups_them() {
    read(
        "Date,Month,Price\n2027-01-31,Jan-27,1.5\n2027-02-01,Feb-27,2.5",
        &[],
    )
    .is("2027-01-31 00:00", 1440, 2);
}

#[test]
fn a_delivery_that_is_not_understood_is_not_replaced_by_the_trade_date() {
    let file = "Trade date,Contract,Price\n2026-12-15,M+1,1.5";
    read(file, &[]).is_refused(&["`M+1`", "`--select` `Trade date`"]);
    read("Date,Delivery Period,Price\n2026-12-15,202701,1.5", &[]).is_refused(&["`202701`"]);
    read(file, &["Trade date"]).is("2026-12-15 00:00", 1440, 1);
    read("Report\n2026-12-15\nContract,Price\nM+1,1.5", &[]).is_refused(&["Jan-27"]);
}

#[test]
fn a_column_of_delivery_outranks_that_of_the_auction() {
    for struck in ["2024-01-14", "2024-01-14 12:00"] {
        let rows = lines(&format!("{struck},2024-01-15,{{n}},{{n}}.5"), 24);
        read(
            format!("Auction date,Delivery day,Hour,Price\n{rows}"),
            &["UTC"],
        )
        .is("2024-01-15 00:00", 60, 24);
    }
    let rows = lines("2024-01-14,{n},{n}.5", 24);
    read(format!("Auction date,Hour,Price\n{rows}"), &["UTC"]).is_refused(&["day of delivery"]);
}

fn day_under(captions: &str) -> String {
    format!("{captions}\nHour,Price\n{}", lines("{n},{n}.5", 24))
}

#[test]
fn a_date_is_found_within_a_title() {
    for captions in [
        "Day-ahead results - 15.01.2024",
        "Prices and traded volume for delivery day: 1/15/2024",
        "Report date,2024-01-14\nDelivery day,2024-01-15",
        "Delivery 2024-01-15 (published 2024-01-14)",
        "2024-01-15\nPrinted 2024-01-20 09:30",
    ] {
        read(day_under(captions), &["UTC"]).is("2024-01-15 00:00", 60, 24);
    }
}

#[test]
fn two_dates_in_the_titles_are_a_question() {
    let file = day_under("2024-01-14\nResults 2024-01-15");
    read(&file, &["UTC"]).is_refused(&["--select", "`2024-01-14`, `2024-01-15`"]);
    read(&file, &["UTC", "2024-01-15"]).is("2024-01-15 00:00", 60, 24);
}

#[test]
fn the_date_of_a_report_alone_is_refused() {
    let file = day_under("Report date: 2024-01-14");
    read(&file, &["UTC"]).is_refused(&["line 1", "Delivery day: 2025-01-31"]);
    read(format!("Delivery day: 2024-01-15\n{file}"), &["UTC"]).is("2024-01-15 00:00", 60, 24);
}

#[test]
fn a_remark_with_a_date_starts_no_new_day() {
    let file = day_under("Results 2024-01-15").replace("\n13,", "\nCorrected on 2024-02-20\n13,");
    read(file, &["UTC"]).is("2024-01-15 00:00", 60, 24);
}

#[test]
fn days_across_the_columns_take_only_their_year_from_the_report() {
    let file = format!(
        "Weekly report\n2024-01-02\nHours,Sun 31/12,Mon 01/01\n{}",
        lines("H{n},{n}.5,9", 24)
    );
    read(&file, &["UTC", "Sun 31/12"]).is("2023-12-31 00:00", 60, 24);
    read(file.replace("2024-01-02\n", ""), &["UTC"]).is_refused(&["`Sun 31/12` has no year"]);
}
