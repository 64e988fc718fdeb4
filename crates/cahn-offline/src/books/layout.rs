//! Order histories in BitePy's CSV layout: a row for each order, with its time of validity.
//!
//! ```text
//! id,initial,side,start,transaction,validity,price,quantity
//! 7,7,BUY,2021-03-01T17:00:00Z,2021-03-01T09:12:41.337Z,2021-03-01T09:20:00.000Z,61.5,2.4
//! ```
//!
//! Times are UTC and quantities are MW. The ids are not needed, since a changed order has a row of
//! its own.

use std::io::{self, Write};

use cahn_engine::replay::PlacedOrder;
use cahn_solver::problem::Side;
use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};
use chrono::{DateTime, Datelike, NaiveDateTime, SecondsFormat, TimeDelta};
use csv::StringRecord;

use crate::range::YEARS;

/// The last two are additions, which BitePy passes over.
const HEADINGS: &str = "id,initial,side,start,transaction,validity,price,quantity,end,origin";
/// The `origin` of an order that no one ever placed.
const GENERATED: &str = "generated";
const LARGEST_NUMBER: f64 = 1e9;
const NEEDED_COLUMNS: &str =
    "an order history needs `side`, `start`, `transaction`, `validity`, `price` and `quantity`";
/// The headings stand within this many lines of the top.
const MOST_LINES_BEFORE: usize = 20;
/// What a file with no `end` may hold, longest first.
const PRODUCT_MINUTES: [i64; 4] = [60, 30, 15, 5];

/// The orders of a market's files, as they are read.
#[derive(Default)]
pub(super) struct Rows {
    rows: Vec<Row>,
    pub has_generated: bool,
}

struct Row {
    side: Side,
    start: Time,
    end: Option<Time>,
    placed_at: Time,
    valid_until: Option<Time>,
    price: f64,
    rate: f64,
}

/// A file from its line of headings on.
struct Body<'a> {
    text: &'a str,
    /// The number of that line in the file, from 1.
    first_line: usize,
    separator: u8,
}

/// Where each field stands in a file's rows.
struct Columns {
    side: usize,
    start: usize,
    transaction: usize,
    validity: usize,
    price: usize,
    quantity: usize,
    end: Option<usize>,
    origin: Option<usize>,
    /// A comma in a number is its decimal mark, unless commas part the cells.
    has_decimal_comma: bool,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Adds the rows of one file.
    pub(super) fn read(&mut self, text: &str) -> Result<(), String> {
        let Body {
            text,
            first_line,
            separator,
        } = Body::find(text)?;
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .flexible(true)
            .from_reader(text.as_bytes());
        let headings = reader.headers().map_err(|error| error.to_string())?.clone();
        let columns = Columns::new(&headings, separator)?;
        let mut record = StringRecord::new();
        while reader
            .read_record(&mut record)
            .map_err(|error| error.to_string())?
        {
            let is_blank = record.iter().all(|cell| cell.trim().is_empty());
            // Files that were joined end to end repeat their headings.
            if is_blank || record.get(columns.side) == headings.get(columns.side) {
                continue;
            }
            let row = columns.row(&record, headings.len()).map_err(|fault| {
                let offset = record.position().map_or(0, |it| it.byte() as usize);
                format!("line {}: {fault}", first_line + lines_before(text, offset))
            })?;
            self.rows.push(row);
            self.has_generated |= columns.origin.and_then(|it| record.get(it)) == Some(GENERATED);
        }
        Ok(())
    }

    /// The length of the products whose `end` is not given: the longest that all their starts fit.
    /// `None` if every row gives its own.
    pub(super) fn implied_length(&self) -> Option<TimeDelta> {
        let open_ended = self.rows.iter().filter(|row| row.end.is_none());
        let lengths = open_ended.map(|row| {
            let mut lengths = PRODUCT_MINUTES.into_iter();
            let fitting = lengths.find(|minutes| row.start.timestamp() % (60 * minutes) == 0);
            fitting.unwrap_or(1)
        });
        lengths.min().map(TimeDelta::minutes)
    }

    pub(super) fn into_orders(self) -> Vec<PlacedOrder> {
        let length = self.implied_length().unwrap_or_default();
        let orders = self.rows.into_iter().map(|row| {
            let product = Interval {
                start: row.start,
                end: row.end.unwrap_or_else(|| row.start + length),
            };
            PlacedOrder {
                side: row.side,
                product,
                placed_at: row.placed_at,
                valid_until: row.valid_until,
                price: row.price,
                quantity: row.rate * hours(product),
            }
        });
        orders.collect()
    }
}

impl Columns {
    fn new(headings: &StringRecord, separator: u8) -> Result<Self, String> {
        let find = |name: &str| {
            let mut headings = headings.iter();
            headings.position(|it| it.trim().eq_ignore_ascii_case(name))
        };
        let need = |name: &str| {
            find(name).ok_or_else(|| format!("it has no column `{name}`; {NEEDED_COLUMNS}"))
        };
        Ok(Self {
            side: need("side")?,
            start: need("start")?,
            transaction: need("transaction")?,
            validity: need("validity")?,
            price: need("price")?,
            quantity: need("quantity")?,
            end: find("end"),
            origin: find("origin"),
            has_decimal_comma: separator != b',',
        })
    }

    fn row(&self, record: &StringRecord, width: usize) -> Result<Row, String> {
        if record.iter().skip(width).any(|it| !it.trim().is_empty()) {
            return Err(format!(
                "it has more than the {width} cells of the headings; write decimals with a point"
            ));
        }
        let cell = |column: usize| record.get(column).unwrap_or_default().trim();
        let row = Row {
            side: side(cell(self.side))?,
            start: time("start", cell(self.start))?,
            end: optional_time("end", self.end.map_or("", cell))?,
            placed_at: time("transaction", cell(self.transaction))?,
            valid_until: optional_time("validity", cell(self.validity))?,
            price: self.number("price", cell(self.price))?,
            rate: self.number("quantity", cell(self.quantity))?,
        };
        if row.rate < 0.0 {
            let rate = row.rate;
            return Err(format!(
                "`quantity` {rate} is negative; say which way in `side`"
            ));
        }
        if row.end.is_some_and(|end| end <= row.start) {
            return Err("`end` is not after `start`; correct either".into());
        }
        Ok(row)
    }

    fn number(&self, name: &str, text: &str) -> Result<f64, String> {
        let number = if self.has_decimal_comma {
            text.replacen(',', ".", 1).parse()
        } else {
            text.parse::<f64>()
        };
        let number = number.ok().filter(|it| it.abs() <= LARGEST_NUMBER);
        number.ok_or_else(|| {
            let text = quoted(text);
            format!("`{name}` {text} is no number up to {LARGEST_NUMBER:e}; write it as in 61.5")
        })
    }
}

impl<'a> Body<'a> {
    fn find(file: &'a str) -> Result<Self, String> {
        let mut offset = 0;
        for line in file.split_inclusive(['\n', '\r']).take(MOST_LINES_BEFORE) {
            if line.to_lowercase().contains("transaction") && !line.starts_with('#') {
                let separator = b";\t".iter().find(|it| line.as_bytes().contains(it));
                return Ok(Self {
                    text: &file[offset..],
                    first_line: file[..offset].lines().count() + 1,
                    separator: *separator.unwrap_or(&b','),
                });
            }
            offset += line.len();
        }
        Err(format!("it has no column `transaction`; {NEEDED_COLUMNS}"))
    }
}

/// How many lines end before the record at `offset`, which may point at the endings before it.
fn lines_before(text: &str, offset: usize) -> usize {
    let (before, after) = text.as_bytes().split_at(offset);
    let endings = after.iter().take_while(|byte| b"\r\n".contains(byte));
    let all = before.iter().chain(endings);
    all.filter(|&&byte| byte == b'\n').count()
}

fn side(text: &str) -> Result<Side, String> {
    if text.eq_ignore_ascii_case("buy") {
        Ok(Side::Buy)
    } else if text.eq_ignore_ascii_case("sell") {
        Ok(Side::Sell)
    } else {
        Err(format!("`side` is {}; use BUY or SELL", quoted(text)))
    }
}

/// pandas writes a missing time in several ways.
fn optional_time(name: &str, text: &str) -> Result<Option<Time>, String> {
    match text {
        "" | "NaT" | "nan" | "NaN" | "<NA>" => Ok(None),
        _ => time(name, text).map(Some),
    }
}

fn time(name: &str, text: &str) -> Result<Time, String> {
    let time = match DateTime::parse_from_rfc3339(text) {
        Ok(time) => Some(time.to_utc()),
        Err(_) => {
            let naive = text.replacen(' ', "T", 1).parse::<NaiveDateTime>();
            naive.ok().map(|time| time.and_utc())
        }
    };
    let time = time.filter(|time| YEARS.contains(&time.year()));
    time.ok_or_else(|| {
        let text = quoted(text);
        format!("`{name}` {text} is no time; write it as in 2021-03-01T09:12:41.337Z")
    })
}

fn hours(product: Interval) -> f64 {
    product.seconds() / 3_600.0
}

/// Writes made-up orders, each labelled so.
pub(super) fn write_generated(output: &mut impl Write, orders: &[PlacedOrder]) -> io::Result<()> {
    let exact = |time: Time| time.to_rfc3339_opts(SecondsFormat::Millis, true);
    writeln!(output, "{HEADINGS}")?;
    for (id, order) in (1..).zip(orders) {
        writeln!(
            output,
            "{id},{id},{},{},{},{},{:.2},{:.1},{},{GENERATED}",
            order.side.to_string().to_uppercase(),
            stamp(order.product.start),
            exact(order.placed_at),
            order.valid_until.map(exact).unwrap_or_default(),
            order.price,
            order.quantity / hours(order.product),
            stamp(order.product.end),
        )?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = ",initial,side,start,transaction,validity,price,quantity\n\
        0,5,BUY,2021-03-01T17:00:00Z,2021-03-01T09:12:41.337Z,,-61.5,2.4\n\
        1,6,SELL,2021-03-01T17:15:00Z,2021-03-01T09:12:42.000Z,2021-03-01T10:00:00.000Z,70,1\n";

    fn read(text: &str) -> Result<Vec<PlacedOrder>, String> {
        let mut rows = Rows::default();
        rows.read(text)?;
        Ok(rows.into_orders())
    }

    #[test]
    fn a_rate_becomes_the_volume_of_a_product_that_the_starts_imply() {
        let orders = read(CLEAN).unwrap();
        assert_eq!((orders[0].quantity, orders[0].valid_until), (0.6, None));
        let hourly = read(&CLEAN.replace("17:15", "19:00")).unwrap();
        assert_eq!(hourly[0].quantity, 2.4);
    }

    #[test]
    fn a_file_that_was_saved_again_reads_the_same() {
        let german = CLEAN.replace(',', ";").replace("61.5", "61,5");
        let pandas = CLEAN.replace("01T", "01 ").replace('Z', "+00:00");
        let spaced = format!("sep=,\r\n{}\r\n,,\r\n", CLEAN.replace(',', " , "));
        for text in [german, pandas, spaced, CLEAN.replace('Z', "")] {
            assert_eq!(read(&text), read(CLEAN), "{text}");
        }
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (old, new, expected) in [
            ("SELL", "HOLD", "line 3: `side` is `HOLD`"),
            ("2.4", "2,4", "line 2: it has more than the 8 cells"),
            (",70,", ",inf,", "line 3: `price` `inf` is no number"),
            (",70,1", "", "line 3: `price` `` is no number"),
            ("validity", "until", "it has no column `validity`"),
        ] {
            for ending in ["\n", "\r\n"] {
                let fault = read(&CLEAN.replace(old, new).replace('\n', ending)).unwrap_err();
                assert!(fault.starts_with(expected), "{fault}");
            }
        }
    }
}
