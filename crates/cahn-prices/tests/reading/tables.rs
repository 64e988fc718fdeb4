//! Several tables in one file, and figures that are no prices.

use cahn_prices::{Content, ReadOptions};

use crate::{lines, options, read, read_with};

#[test]
fn aemos_report_is_read_from_its_table_of_prices() {
    let report = |time: &str, price: f64| {
        format!(
            "C,NEMP.WORLD,TRADINGIS,AEMO,PUBLIC,2024/01/15,10:00:08,1,TRADINGIS,2\n\
             I,TRADING,INTERCONNECTORRES,2,SETTLEMENTDATE,INTERCONNECTORID,METEREDMWFLOW\n\
             D,TRADING,INTERCONNECTORRES,2,\"2024/01/15 {time}\",V-SA,9\n\
             I,TRADING,PRICE,3,SETTLEMENTDATE,RUNNO,REGIONID,RRP,EEP,ROP\n\
             D,TRADING,PRICE,3,\"2024/01/15 {time}\",1,SA1,{price},0,9\n\
             C,\"END OF REPORT\",6\n"
        )
    };
    read(report("10:05:00", 1.5) + &report("10:10:00", 2.5), &[])
        .is("2024-01-15 00:00", 5, 2)
        .notes("passed over tables");
}

#[test]
fn a_summary_above_or_below_the_hours_is_passed_over() {
    let summary = ",Average Price [EUR/MWh],Quantity [MWh]\nBase (1-24),9,900\nPeak (9-20),9,900\n";
    let hours = format!(
        "Zone,Interval,Price [EUR/MWh],Traded Volume [MWh]\n{}",
        lines("RO,{n},{n}.5,900", 24)
    );
    for tables in [format!("{summary}{hours}"), format!("{hours}{summary}")] {
        read(format!("Delivery day: 2024-01-15\n{tables}"), &["UTC"])
            .is("2024-01-15 00:00", 60, 24)
            .has_unit("EUR/MWh");
    }
}

const FIRST: &str = "2024-01-15T00:00Z,1.5\n2024-01-15T01:00Z,2.5\n";
const OTHER: &str = "2024-01-15T00:00Z,9\n2024-01-15T01:00Z,9\n";

#[test]
fn tables_of_prices_with_different_columns_are_a_question() {
    let file = format!("time,gas price\n{OTHER}time,power price\n{FIRST}");
    read(&file, &[]).is_refused(&["2 tables", "`table 2` at line 5"]);
    for answer in ["table 2", "power"] {
        read(&file, &[answer]).is("2024-01-15 00:00", 60, 2);
    }
}

#[test]
fn tables_with_the_same_columns_are_told_apart_by_their_titles() {
    let file = format!("North\ntime,price\n{OTHER}South\ntime,price\n{FIRST}");
    read(&file, &[]).is_refused(&["titled `North`, `South`"]);
    read(&file, &["South"]).is("2024-01-15 00:00", 60, 2);
    read(
        format!("Prices\ntime,DE\n{FIRST}Volumes (MWh)\ntime,DE\n{OTHER}"),
        &[],
    )
    .is("2024-01-15 00:00", 60, 2);
}

#[test]
fn a_remark_does_not_cut_a_table_short() {
    let rows = lines("2024-01-15,{n},{n}.5", 24).replace(
        "2024-01-15,13,",
        "Note,prices from here are final\n2024-01-15,13,",
    );
    read(format!("date,hour,price\n{rows}"), &["UTC"]).is("2024-01-15 00:00", 60, 24);
}

#[test]
fn volumes_are_not_offered_as_prices() {
    let file = "time,North,South,Auction volume,Buy (MWh)\n2024-01-15T00:00Z,1,2,900,900";
    for selections in [&[][..], &["West"]] {
        let message = read(file, selections).is_refused(&["`North`, `South`"]);
        assert!(
            !message.contains("volume") && !message.contains("Buy"),
            "{message}"
        );
    }
    read(format!("time,Volume weighted price\n{FIRST}"), &[]).is("2024-01-15 00:00", 60, 2);
}

#[test]
fn a_value_in_two_columns_selects_by_the_one_that_it_narrows() {
    let file = "time,kind,market,price\n2024-01-15T00:00Z,A01,A01,1.5\n2024-01-15T01:00Z,A01,A01,2.5\n2024-01-15T00:00Z,A01,A07,9";
    read(file, &[]).is_refused(&["`A01`, `A07`"]);
    read(file, &["A01"]).is("2024-01-15 00:00", 60, 2);
}

#[test]
fn a_profile_is_never_the_price_beside_it() {
    let mut options = options(&[]);
    options.content = Content::Profile;
    let file = "time,price,Solar (MW)\n2024-01-15T00:00Z,9,1.5\n2024-01-15T01:00Z,9,2.5";
    read_with(file, &options)
        .is("2024-01-15 00:00", 60, 2)
        .notes("rates from `Solar (MW)`")
        .notes("2 rates of 1h")
        .has_unit("per MW");
}

#[test]
fn the_unit_may_stand_in_a_title_a_column_or_the_cells() {
    for (file, unit) in [
        (format!("Prices in EUR/MWh\ntime,price\n{FIRST}"), "EUR/MWh"),
        (format!("Prices in EUR/MWh\ntime,price DKK\n{FIRST}"), "DKK"),
        (
            format!("time,price,unit\n{}", FIRST.replace('\n', ",p/therm\n")),
            "p/therm",
        ),
        (format!("time,price\n{}", FIRST.replace("Z,", "Z,£")), "GBP"),
        (format!("time,CT\n{FIRST}"), ""),
    ] {
        read(file, &[]).has_unit(unit);
    }
}

fn preferring(title: &str, selections: &[&str]) -> ReadOptions {
    let mut options = options(selections);
    options.preferred_column = Some(title.into());
    options
}

#[test]
fn a_preferred_column_is_read_if_it_is_there_and_no_other_is_selected() {
    let file = format!(
        "Results\ntime,DAY_AHEAD,RT\n{}",
        FIRST.replace("Z,", "Z,9,")
    );
    read_with(&file, &preferring("rt", &[])).is("2024-01-15 00:00", 60, 2);
    read_with(&file, &preferring("DAY_AHEAD", &["RT"])).is("2024-01-15 00:00", 60, 2);
    read_with(format!("time,price\n{FIRST}"), &preferring("RT", &[])).is("2024-01-15 00:00", 60, 2);
}

#[test]
fn a_fault_in_a_preferred_column_is_no_reason_to_read_another() {
    let file = "time,DAY_AHEAD,RT\n2024-01-15T00:00Z,9,1.5\n2024-01-15T01:00Z,9,soon";
    read_with(file, &preferring("RT", &[])).is_refused(&["line 3", "`soon`"]);
}

#[test]
fn the_ids_of_records_are_no_intraday_prices() {
    let records = "ID,time,price\n7,2024-01-15T00:00Z,1.5\n8,2024-01-15T01:00Z,2.5";
    let markets = format!("time,DA price,ID\n{}", FIRST.replace("Z,", "Z,9,"));
    for file in [records, &markets] {
        read_with(file, &preferring("ID", &[])).is("2024-01-15 00:00", 60, 2);
    }
}

#[test]
fn selecting_a_column_that_is_taken_for_times_is_never_passed_over() {
    let file = "time,DA,Peak hour\n2024-01-15T00:00Z,1.5,70\n2024-01-15T01:00Z,2.5,80";
    read(file, &["Peak hour"]).is_refused(&["`Peak hour` is taken for a part of the time"]);
    read(file, &["time"])
        .is("2024-01-15 00:00", 60, 2)
        .notes("`time` holds times");
}
