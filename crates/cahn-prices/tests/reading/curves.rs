//! Forward curves.

use cahn_time::stamp;
use chrono::{Months, NaiveDate, NaiveTime, TimeDelta};
use fastrand::Rng;

use crate::{options, read, read_with};

#[test]
fn labels_give_each_contract_its_days() {
    let file = "Contract;Preis\nWin-27;4\nJan-27;1\nM02-27;2\nSum-27;3\nQ2-28;5\nCal-29;6";
    read(file, &[]).has_days(&[
        "2027-01-01 2027-02-01 1",
        "2027-02-01 2027-03-01 2",
        "2027-04-01 2027-10-01 3",
        "2027-10-01 2028-04-01 4",
        "2028-04-01 2028-07-01 5",
        "2029-01-01 2030-01-01 6",
    ]);
}

#[test]
fn contracts_may_stand_across_the_columns() {
    for file in [
        "Hub,Jan-27,Q2-27\nTTF,1,2",
        "Date,Jan-27,Q2-27\n2026-12-15,1,2",
    ] {
        read(file, &[]).has_days(&["2027-01-01 2027-02-01 1", "2027-04-01 2027-07-01 2"]);
    }
}

#[test]
fn the_coarser_contract_prices_the_rest() {
    // 90 days at 30 are 31 at 89 and 59 at -1.
    read("contract,price\nQ1-27,30\nJan-27,89", &[])
        .has_days(&["2027-01-01 2027-02-01 89", "2027-02-01 2027-04-01 -1"])
        .notes("keeps its average");
}

#[test]
fn a_contract_that_finer_ones_cover_is_passed_over() {
    read("contract,price\nSum-27,12\nQ2-27,10\nQ3-27,10", &[])
        .has_days(&["2027-04-01 2027-07-01 10", "2027-07-01 2027-10-01 10"])
        .notes("by 2, is on line 2");
}

/// Quotes are the averages of a hidden curve, so the shaped one must reproduce them all.
#[test]
fn every_contract_keeps_its_average() {
    let contracts = [
        ("Cal-27", 0, 12),
        ("Cal-28", 12, 12),
        ("Sum-27", 3, 6),
        ("Q1-27", 0, 3),
        ("Q3-27", 6, 3),
        ("Q1-28", 12, 3),
        ("Jan-27", 0, 1),
        ("Feb-27", 1, 1),
        ("Aug-27", 7, 1),
        ("Nov-27", 10, 1),
    ];
    let origin = NaiveDate::from_ymd_opt(2027, 1, 1)
        .expect("a date")
        .and_time(NaiveTime::MIN)
        .and_utc();
    let mut rng = Rng::with_seed(1);
    for _ in 0..50 {
        let hidden: Vec<f64> = (0..24).map(|_| 20.0 + 30.0 * rng.f64()).collect();
        let month = |number: u32| origin + Months::new(number);
        let days = |from: u32, to: u32| (month(to) - month(from)).num_days() as f64;
        let average = |first: u32, count: u32| {
            let values = (first..first + count)
                .map(|number| hidden[number as usize] * days(number, number + 1));
            values.sum::<f64>() / days(first, first + count)
        };
        let mut quoted = contracts.to_vec();
        rng.shuffle(&mut quoted);
        quoted.truncate(rng.usize(2..=contracts.len()));
        let rows: Vec<String> = quoted
            .iter()
            .map(|&(label, first, count)| format!("{label},{}", average(first, count)))
            .collect();
        let outcome = read(format!("contract,price\n{}", rows.join("\n")), &[]);
        for &(label, first, count) in &quoted {
            let mut value = 0.0;
            for piece in &outcome.reading().series.prices {
                let shared = piece.end.min(month(first + count)) - piece.start.max(month(first));
                value += piece.price * shared.num_days().max(0) as f64;
            }
            let error = value / days(first, first + count) - average(first, count);
            assert!(error.abs() < 1e-9, "{label} is off by {error} in {rows:?}");
        }
    }
}

#[test]
fn an_end_may_be_the_last_day_or_the_day_after() {
    for ends in [["01-31", "02-28"], ["02-01", "03-01"]] {
        let file = format!(
            "start,end,price\n2027-01-01,2027-{},1\n2027-02-01,2027-{},2",
            ends[0], ends[1]
        );
        read(file, &[]).has_days(&["2027-01-01 2027-02-01 1", "2027-02-01 2027-03-01 2"]);
    }
    read("start,end,price\n2027-01-01,2027-03-31,1", &[]).has_days(&["2027-01-01 2027-04-01 1"]);
    read("start,last day,price\n2027-01-10,2027-01-12,1", &[])
        .has_days(&["2027-01-10 2027-01-13 1"]);
}

#[test]
fn a_mistyped_end_is_no_overlap_of_contracts() {
    let file = "start,end,price\n2027-01-01,2027-02-03,1\n2027-02-01,2027-03-01,2";
    read(file, &[]).is_refused(&["line 3", "check the days"]);
}

#[test]
fn starts_alone_may_begin_within_a_month_and_go_on_to_quarters() {
    let file = "start,price\n2027-02-20,1\n2027-03-01,2\n2027-04-01,3\n2027-07-01,4\n2027-10-01,5";
    read(file, &[]).has_days(&[
        "2027-02-20 2027-03-01 1",
        "2027-03-01 2027-04-01 2",
        "2027-04-01 2027-07-01 3",
        "2027-07-01 2027-10-01 4",
        "2027-10-01 2028-01-01 5",
    ]);
}

#[test]
fn months_are_known_by_their_starts_in_utc() {
    let file = "start,price\n2027-01-31T23:00Z,1\n2027-02-28T23:00Z,2\n2027-03-31T22:00Z,3";
    read(file, &[]).has_days(&[
        "2027-01-31 2027-02-28 1",
        "2027-02-28 2027-03-31 2",
        "2027-03-31 2027-04-30 3",
    ]);
}

#[test]
fn a_date_in_a_column_of_months_stands_for_its_month() {
    read("Month,Price\n2027-01-31,1\n2027-02-28,2", &[])
        .has_days(&["2027-01-01 2027-02-01 1", "2027-02-01 2027-03-01 2"]);
    read(
        "Trade date,Delivery month,Price\n2026-12-15,2027-01-01,1",
        &[],
    )
    .has_days(&["2027-01-01 2027-02-01 1"]);
}

#[test]
fn months_follow_the_gas_day() {
    let mut gas = options(&[]);
    gas.day_start = TimeDelta::hours(6);
    gas.day_zone = "Europe/Amsterdam".parse().ok();
    for rows in [
        "Mar-27,1\nApr-27,2",
        "2027-03-01,1\n2027-04-01,2",
        "2027-03,1\n2027-04,2",
    ] {
        let outcome = read_with(format!("month,price\n{rows}"), &gas);
        let prices = &outcome.notes("30d to 31d").reading().series.prices;
        let edges = [
            prices[0].start,
            prices[0].end,
            prices[1].start,
            prices[1].end,
        ]
        .map(stamp);
        assert_eq!(
            edges,
            [
                "2027-03-01T05:00:00Z",
                "2027-04-01T04:00:00Z",
                "2027-04-01T04:00:00Z",
                "2027-05-01T04:00:00Z"
            ]
        );
    }
    read_with(
        "time,price\n2027-03-01T00:00Z,1.5\n2027-03-02T00:00Z,2.5",
        &gas,
    )
    .is("2027-03-01 00:00", 1440, 2);
}

#[test]
fn products_are_never_shaped_into_one_curve() {
    let file = "contract,price\nDE Base Q1-27,1\nDE Peak Jan-27,9\nDE Base Q2-27,2";
    read(file, &[]).is_refused(&["--select", "`DE Base`, `DE Peak`"]);
    read(file, &["DE Base"]).has_days(&["2027-01-01 2027-04-01 1", "2027-04-01 2027-07-01 2"]);
    let file = "contract,shape,price\nQ1-27,base,1\nJan-27,peak,9";
    read(file, &[]).is_refused(&["`base`, `peak`"]);
    read(file, &["base"]).has_days(&["2027-01-01 2027-04-01 1"]);
    let file = "contract,price\nQ1-27,1\nJan-27 Peak,9";
    read(file, &[]).is_refused(&["`contract=`"]);
    read(file, &["contract="]).has_days(&["2027-01-01 2027-04-01 1"]);
}

#[test]
fn labels_that_a_spreadsheet_made_into_dates_are_never_single_days() {
    read("contract,price\n2027-01-01,1\n2027-02-01,2\nQ2-27,3", &[]).has_days(&[
        "2027-01-01 2027-02-01 1",
        "2027-02-01 2027-03-01 2",
        "2027-04-01 2027-07-01 3",
    ]);
    read("contract,price\n2026-01-27,1\n2026-02-27,2\nQ2-27,3", &[])
        .is_refused(&["line 2", "spreadsheet"]);
}

#[test]
fn unclear_labels_are_refused_by_row() {
    read("contract,price\nJan-27,1\nFeb-27,2\nBoM,3", &[]).is_refused(&["line 4", "`BoM`"]);
    read("contract,price\nBoM,3\nJan-27,1\nFeb-27,2", &[]).is_refused(&["line 2", "`BoM`"]);
    let prompt = "Contract,Price\nDA,9\nWE,9\nBOM,9\nM+1,9\nJan-27,1\nFeb-27,2\nMar-27,3\nQ2-27,4";
    read(prompt, &[]).is_refused(&["line 2", "`DA`"]);
    read("day,price\nJan 15,1\nJan 16,2", &[]).is_refused(&["line 2", "year in full"]);
    read("contract,price\nJan-27,1\nJan-27,2", &[]).is_refused(&["line 3", "line 2"]);
}
