//! Workbooks, archives and ENTSO-E's XML.

use std::io::{Cursor, Write};

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, XlsxError};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{prices, table};

/// A cover, then sheets of a title and hourly rows from 15 January 2024, each sheet with its hours and prices.
fn workbook(sheets: &[(&str, &[(u16, f64)])]) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Made-up prices")?;
    let date = Format::new().set_num_format("dd/mm/yy");
    let clock = Format::new().set_num_format("hh:mm");
    for (name, rows) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name)?;
        sheet
            .write(0, 0, "Time zone: UTC")?
            .write_row(2, 1, ["Date", "Time", "Price"])?;
        for (row, &(hour, price)) in (3..).zip(*rows) {
            sheet.write_with_format(row, 1, &ExcelDateTime::from_ymd(2024, 1, 15)?, &date)?;
            sheet.write_with_format(
                row,
                2,
                f64::from(hour) / 24.0 - 1e-9 * f64::from(hour),
                &clock,
            )?;
            sheet.write(row, 3, price)?;
        }
    }
    workbook.save_to_buffer()
}

#[test]
fn sheets_that_continue_one_table_are_joined() -> Result<(), XlsxError> {
    let file = workbook(&[("Early", &[(0, 1.5), (1, 2.5)]), ("Late", &[(2, 3.5)])])?;
    prices(file, &[])
        .is("2024-01-15 00:00", 60, 3)
        .says(&["`Early`, `Late`"]);
    Ok(())
}

#[test]
fn sheets_that_clash_must_be_chosen_from() -> Result<(), XlsxError> {
    let file = workbook(&[
        ("North", &[(0, 9.0), (1, 9.0)]),
        ("South", &[(0, 1.5), (1, 2.5)]),
    ])?;
    prices(&file, &[]).is_refused(&["row 4 of sheet `South`", "--select", "`North`, `South`"]);
    prices(&file, &["--select", "south"]).is("2024-01-15 00:00", 60, 2);
    Ok(())
}

#[test]
fn a_number_in_a_workbook_needs_no_decimal_mark() -> Result<(), XlsxError> {
    assert_eq!(
        prices(workbook(&[("Only", &[(0, 1.234), (1, 2.345)])])?, &[]).prices(),
        [1.234, 2.345]
    );
    Ok(())
}

fn archive(entries: &[(&str, &[u8])]) -> zip::result::ZipResult<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        archive.start_file(*name, SimpleFileOptions::default())?;
        archive.write_all(content)?;
    }
    Ok(archive.finish()?.into_inner())
}

#[test]
fn an_archive_is_read_if_its_files_are_of_fair_size() -> zip::result::ZipResult<()> {
    let file = table("time,price", "2024-01-15T0{t}:00Z,{n}.5", 0..2);
    prices(archive(&[("a.csv", file.as_bytes())])?, &[]).is("2024-01-15 00:00", 60, 2);
    prices(archive(&[("a.csv", b""), ("b.csv", b"")])?, &[])
        .is_refused(&["a.csv: the file is empty"]);
    prices(archive(&[("xl/workbook.xml", &vec![0; 257 << 20])])?, &[])
        .is_past_limit("256 MiB unpacked");
    Ok(())
}

/// A time series over some hours of 15 January 2024, with its points as positions and prices.
fn series(labels: &str, hours: [u32; 2], resolution: &str, points: &[(u32, f64)]) -> String {
    let point = |(at, price): &(u32, f64)| {
        format!("<Point><position>{at}</position><price.amount>{price}</price.amount></Point>\n")
    };
    let [start, end] = hours.map(|hour| format!("2024-01-15T{hour:02}:00Z"));
    format!(
        "<TimeSeries>{labels}<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>\
         <resolution>{resolution}</resolution>\n{}</Period></TimeSeries>",
        points.iter().map(point).collect::<String>()
    )
}

fn document(content: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?><Publication_MarketDocument>{content}</Publication_MarketDocument>"
    )
}

#[test]
fn an_omitted_point_repeats_the_last_price_under_curve_type_a03_only() {
    let read = |curve: &str| {
        let labels = format!("<curveType>{curve}</curveType>");
        prices(
            document(&series(&labels, [0, 4], "PT60M", &[(1, 1.5), (3, 2.5)])),
            &[],
        )
    };
    assert_eq!(read("A03").prices(), [1.5, 1.5, 2.5, 2.5]);
    read("A01").has("2024-01-15 00:00", &[60, -60, 60]);
}

#[test]
fn resolutions_may_follow_each_other_but_not_overlap() {
    let hour = series("", [0, 1], "PT60M", &[(1, 1.5)]);
    let halves = |hours| series("", hours, "PT30M", &[(1, 2.5), (2, 3.5)]);
    prices(document(&(halves([1, 2]) + &hour)), &[]).has("2024-01-15 00:00", &[60, 30, 30]);
    let overlapping = document(&(halves([0, 1]) + &hour));
    prices(&overlapping, &[]).is_refused(&["--select", "`PT30M`, `PT60M`"]);
    prices(&overlapping, &["--select", "PT60M"]).is("2024-01-15 00:00", 60, 1);
}

#[test]
fn two_auctions_are_never_merged() {
    let auction = |number: u32| {
        let element = "classificationSequence_AttributeInstanceComponent.position";
        series(
            &format!("<{element}>{number}</{element}>"),
            [number, number + 1],
            "PT60M",
            &[(1, 1.5)],
        )
    };
    let file = document(&(auction(1) + &auction(2)));
    prices(&file, &[]).is_refused(&["`Sequence 1`, `Sequence 2`"]);
    prices(&file, &["--select", "Sequence 2"]).is("2024-01-15 02:00", 60, 1);
}

#[test]
fn faulty_documents_are_refused() {
    let whole = document(&series("", [0, 1], "PT60M", &[(1, 1.5)]));
    prices(whole.replace("</Publication_MarketDocument>", ""), &[]).is_refused(&["cut short"]);
    prices(whole.replace(">1<", ">2<"), &[]).is_refused(&["line 2", "position 2"]);
    prices(document("<Reason><text>No data found</text></Reason>"), &[])
        .is_refused(&["`No data found`"]);
    let decades = whole
        .replace("<Period>", "<curveType>A03</curveType><Period>")
        .replace("<end>2024", "<end>2099");
    prices(decades, &[]).is_past_limit("500000 omitted points");
    prices(document(&"<a>".repeat(100)), &[]).is_past_limit("32 levels");
}
