//! Files that cannot be read without a guess, and files that are faulty.

use crate::{prices, table};

#[test]
fn each_open_question_names_the_flag_that_answers_it() {
    for (file, flag, answer) in [
        (
            "time,price\n2024-02-01 00:00,1.5\n2024-02-01 01:00,2.5",
            "--timezone",
            "UTC",
        ),
        (
            "time,price\n01/02/2024 00:00Z,1.5\n01/02/2024 01:00Z,2.5",
            "--date-order",
            "dmy",
        ),
        (
            "time;price\n2024-02-01T00:00Z;1,500\n2024-02-01T01:00Z;2,500",
            "--decimal",
            "comma",
        ),
        (
            "date (UTC),hour,price\n2024-02-01,1,1.5\n2024-02-01,2,2.5",
            "--stamps",
            "end",
        ),
        (
            "date (UTC),period,price\n2024-02-01,1,1.5\n2024-02-01,2,2.5",
            "--interval",
            "1h",
        ),
        (
            "time,north,south\n2024-02-01T00:00Z,9,1.5\n2024-02-01T01:00Z,9,2.5",
            "--select",
            "south",
        ),
        (
            "time,DE,CO2 price\n2024-02-01T00:00Z,1.5,9\n2024-02-01T01:00Z,2.5,9",
            "--select",
            "DE",
        ),
        (
            "time,zone,price\n2024-02-01T00:00Z,A,1.5\n2024-02-01T01:00Z,A,2.5\n2024-02-01T02:00Z,B,9",
            "--select",
            "A",
        ),
    ] {
        prices(file, &[]).is_refused(&[flag]);
        prices(file, &[flag, answer]).is("2024-02-01 00:00", 60, 2);
    }
}

#[test]
fn a_faulty_row_is_named_with_its_value() {
    for (row, phrase) in [
        ("2024-02-01T02:00Z,abc", "`abc`"),
        ("2024-02-30T02:00Z,3.5", "`2024-02-30T02:00Z`"),
        ("2024-02-01T02:00Z;3.5", "another separator"),
        ("2024-02-01T02:00Z,3\0", "zero byte"),
        (",3.5", "is not a date or time"),
        ("2024-02-01T02:00Z,3,5", "3 fields"),
        ("2024-02-01T02:00Z,\"3,5\"", "another decimal mark"),
        ("2024-02-01T02:00Z,1e400", "`1e400`"),
        ("2024-02-01T02:00Z,\"3.5", "a quote opens here"),
        ("2024-02-01T04:00+03:00,3.5", "2.5 on line 3"),
    ] {
        let file = format!(
            "time,price\n2024-02-01T00:00Z,1.5\n2024-02-01T01:00Z,2.5\n{row}\n2024-02-01T03:00Z,4.5\n"
        );
        prices(file, &[]).is_refused(&["line 4", phrase]);
    }
}

#[test]
fn a_faulty_first_row_is_not_taken_for_a_header() {
    let file = table("2024-13-01T00:00Z,9", "2024-02-01T0{t}:00Z,{n}.5", 0..2);
    prices(file, &[]).is_refused(&["line 1", "`2024-13-01T00:00Z`"]);
}

#[test]
fn a_lone_time_has_no_length() {
    prices("time,price\n2024-02-01T00:00Z,1.5", &[]).is_refused(&["--interval"]);
}

#[test]
fn a_time_that_the_clocks_skip_is_refused_with_both_its_remedies() {
    let filled = "time (CET),price\n2024-03-31 01:00,1.5\n2024-03-31 02:00,9\n2024-03-31 03:00,2.5";
    prices(filled, &[]).is_refused(&[
        "line 3",
        "`--timezone Europe/Berlin`",
        "`--timezone UTC+01:00`",
    ]);
    prices(filled, &["--timezone", "Europe/Berlin"])
        .is("2024-03-31 00:00", 60, 2)
        .says(&["1 filler price", "line 3"]);
    let winter = table("time (CET),price", "2024-03-31 0{t}:00,{n}.5", 1..=3);
    prices(winter, &["--timezone", "UTC+01:00"]).is("2024-03-31 00:00", 60, 3);
}

#[test]
fn a_repeated_hour_among_shuffled_rows_is_refused() {
    let file = table("time,price", "2024-10-27 0{t}:00,{n}.5", [2, 7, 1, 9, 2, 8]);
    prices(file, &["--timezone", "Europe/Berlin"]).is_refused(&["comes twice"]);
}

#[test]
fn mistyped_names_get_a_suggestion() {
    let file = "time,Belgium,France\n2024-02-01T00:00Z,1,2\n";
    prices(file, &["--select", "Frnace"]).is_refused(&["did you mean `France`?"]);
    prices(file, &["--timezone", "Berlin"]).is_refused(&["did you mean `Europe/Berlin`?"]);
}

#[test]
fn a_file_without_prices_is_refused() {
    for (file, phrase) in [
        (&b""[..], "empty"),
        (b"time,price\n", "no row holds"),
        (b"time,load (MW)\n2024-02-01T00:00Z,900\n", "--select"),
        (
            b"time,price,wind\n2024-02-01T00:00Z,,900\n",
            "holds no price",
        ),
        (b"<html><body>Sign in</body></html>", "HTML"),
        (b"{\"prices\": []}", "JSON"),
        (b"\xD0\xCF\x11\xE0", "xls"),
        (b"PK\x03\x04", "cannot be opened"),
    ] {
        prices(file, &[]).is_refused(&[phrase]);
    }
}

#[test]
fn a_table_past_the_limits_is_refused() {
    prices(",x".repeat(20_000), &[]).is_past_limit("16384 columns");
    let sparse = format!(
        "time,price{}\n{}",
        ",x".repeat(16_000),
        "2024-02-01,1\n".repeat(4000)
    );
    prices(sparse, &[]).is_past_limit("50000000 cells");
}
