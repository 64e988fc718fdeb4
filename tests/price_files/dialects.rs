//! One small series, saved in many ways.

use crate::{prices, table};

const HOURS: [&str; 3] = [
    "2024-01-15T00:00Z",
    "2024-01-15T01:00Z",
    "2024-01-15T02:00Z",
];

#[track_caller]
fn check(file: impl AsRef<[u8]>) {
    prices(file, &[]).is("2024-01-15 00:00", 60, 3);
}

#[test]
fn separators_quotes_and_decimal_marks() {
    for (header, row) in [
        ("time,price", "{t},{n}.5"),
        ("time;price", "{t};{n},5"),
        ("time\tprice", "{t}\t{n},5"),
        ("time|price", "{t}|{n}.5"),
        ("time   price", "{t}   {n}.5"),
        ("sep=;\nTIME;PRICE;", "{t};{n}.5;"),
        ("\"time\", \"price\"", "\"{t}\", \"{n},5\""),
        ("time,price", "{t},€ {n}.50"),
        ("", "{t},{n}.5"),
        ("time,wind,Spot price (EUR/MWh)", "{t},900,{n}.5"),
        ("Unnamed: 0,time,value", "{n},{t},{n}.5"),
        (",when,cost", "{n},{t},{n}.5"),
    ] {
        check(table(header, row, HOURS));
    }
}

#[test]
fn encodings_and_line_ends() {
    let file = table("Zeit;Börse [€/MWh]", "{t};{n},5", HOURS);
    check(file.replace('\n', "\r\n"));
    check(file.replace('\n', "\r"));
    check(encoding_rs::WINDOWS_1252.encode(&file).0);
    check(
        format!("\u{feff}{file}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
}

#[test]
fn a_selected_name_is_found_in_its_own_code_page() {
    let file = table("time;Łódź;Gdańsk", "{t};{n},5;90", HOURS);
    prices(
        encoding_rs::WINDOWS_1250.encode(&file).0,
        &["--select", "Łódź"],
    )
    .is("2024-01-15 00:00", 60, 3);
}

#[test]
fn titles_totals_and_repeated_headers_are_passed_over() {
    check(table(
        "Prices for 2024\nExported,2024-02-01\n\ntime,price\n,EUR/MWh",
        "{t},{n}.5\n,",
        HOURS,
    ));
    check(table("", "time,price\n{t},{n}.5", HOURS));
    let with_total = table("time,price", "{t},{n}.5", HOURS) + "Total,7.5\nSource: nobody\n";
    prices(with_total, &[])
        .is("2024-01-15 00:00", 60, 3)
        .says(&["passed over 2 rows", "line 5"]);
}

#[test]
fn rows_may_come_in_any_order_and_twice() {
    let file = format!(
        "time,price\n{2},3.5\n{0},1.5\n{1},2.5\n{0},1.5\n",
        HOURS[0], HOURS[1], HOURS[2]
    );
    prices(file, &[])
        .is("2024-01-15 00:00", 60, 3)
        .says(&["1 repeat"]);
}

#[test]
fn one_plain_number_settles_the_marks_of_the_rest() {
    let file = "time;price\n2024-01-15T00:00Z;1.234\n2024-01-15T01:00Z;−0,5\n";
    assert_eq!(prices(file, &[]).prices(), [1234.0, -0.5]);
}

#[test]
fn its_own_output_reads_back() {
    let file = "start,end,price\n2024-01-15T00:00:00Z,2024-01-15T01:00:00Z,1.5\n\
                2024-01-15T02:00:00Z,2024-01-15T02:15:00Z,2.5\n";
    prices(file, &[]).has("2024-01-15 00:00", &[60, -60, 15]);
}
