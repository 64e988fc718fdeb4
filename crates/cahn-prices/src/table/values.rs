//! The numbers in the chosen rows and columns, and what the table says of them.

use cahn_text::quoted;

use super::price::{self, PriceColumns};
use super::{Column, Kind, Selection, Table};
use crate::cell::{DecimalMark, Name, Number, is_blank, words};
use crate::error::{ReadError, Result};
use crate::limits::MAX_PRICE;
use crate::options::ReadOptions;
use crate::source::{Format, RowId};
use crate::unit::Unit;

pub struct Values<'a> {
    /// In the file's order, with the rows that have no value. A *position* is an index into this.
    pub rows: &'a [RowId],
    pub prices: Numbers,
    pub forecasts: Numbers,
    /// The column of the prices, or else of the forecasts.
    pub column: &'a Column,
}

/// A number or none for each position. None is kept as NaN, in half the room of an `Option`.
#[derive(Default)]
pub struct Numbers(Vec<f64>);

/// A bidding zone, a node or a market that all of a file's prices are for.
pub struct Place {
    pub title: String,
    pub value: String,
}

impl Numbers {
    /// Reads a column, and notes that the `role` comes from it.
    fn read(
        table: &Table,
        rows: &[RowId],
        column: &Column,
        role: &str,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mark = match options.decimal {
            Some(given) => given,
            None => decimal_mark(table, rows, column)?,
        };
        let remark = match mark {
            DecimalMark::Comma => ", with a decimal comma",
            DecimalMark::Point => "",
        };
        notes.push(format!("{role} from {}{remark}", quoted(&column.title)));
        numbers(table, rows, column, mark, options)
    }

    pub fn get(&self, position: usize) -> Option<f64> {
        self.0
            .get(position)
            .copied()
            .filter(|number| !number.is_nan())
    }

    /// How many positions have a number.
    pub fn count(&self) -> usize {
        self.0.iter().filter(|number| !number.is_nan()).count()
    }

    /// Whether a column was read, though it may be blank.
    pub fn has_column(&self) -> bool {
        !self.0.is_empty()
    }
}

impl<'a> Values<'a> {
    pub fn read(
        table: &'a Table,
        selection: &'a Selection<'a>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let PriceColumns { price, forecast } = price::choose(table, selection, options.content)?;
        let rows = &selection.rows;
        let mut read = |column: Option<&Column>, role: &str| match column {
            Some(column) => Numbers::read(table, rows, column, role, options, notes),
            None => Ok(Numbers::default()),
        };
        let prices = read(price, &format!("{}s", options.content.noun()))?;
        let forecasts = read(forecast, "forecasts")?;
        let column = price
            .or(forecast)
            .ok_or_else(|| ReadError::new("no column holds prices"))?;
        let of_column = if price.is_some() { &prices } else { &forecasts };
        if of_column.count() == 0 {
            let title = quoted(&column.title);
            return Err(ReadError::new(format_args!(
                "{title} holds no price; check the file, or `--select` another column"
            )));
        }
        let values = Self {
            rows,
            prices,
            forecasts,
            column,
        };
        values.check_one_place(table)?;
        Ok(values)
    }

    pub fn has_value(&self, position: usize) -> bool {
        self.prices.get(position).is_some() || self.forecasts.get(position).is_some()
    }

    pub fn rows_with_values(&self) -> impl Iterator<Item = RowId> + Clone {
        let positions = (0..self.rows.len()).filter(|&position| self.has_value(position));
        positions.map(|position| self.rows[position])
    }

    /// Zones must not be merged, even where their times do not clash.
    fn check_one_place(&self, table: &Table) -> Result<()> {
        let is_mixed = |column: &&Column| {
            let cells = self.rows_with_values().map(|row| table.cell(row, column));
            let mut places = cells.filter(|place| !place.is_empty());
            let first = places.next().unwrap_or_default();
            places.any(|place| place != first && Name::new(place) != Name::new(first))
        };
        // A name is easier to choose by than a number.
        let mixed = place_columns(table).filter(is_mixed);
        let Some(column) = mixed.min_by_key(|column| column.kind != Kind::Text) else {
            return Ok(());
        };
        let rows: Vec<RowId> = self.rows_with_values().collect();
        let choices = table.choices(column, &rows);
        Err(ReadError::new(format_args!(
            "the file holds several series; choose one with `--select`: {choices}"
        )))
    }

    pub fn places(&self, table: &Table) -> Vec<Place> {
        let place = |column: &Column| {
            let mut cells = self.rows_with_values().map(|row| table.cell(row, column));
            let value = cells.find(|cell| !cell.is_empty())?;
            Some(Place {
                title: column.title.clone(),
                value: value.to_owned(),
            })
        };
        place_columns(table).filter_map(place).collect()
    }

    /// The unit that the heading states, or else the cells, another column or a title.
    pub fn unit(&self, table: &Table) -> Unit {
        // CAISO titles its prices `MW`.
        let heading = if self.column.name.is("mw") && table.publisher.calls_price(self.column) {
            ""
        } else {
            &self.column.heading
        };
        let first_cell = self
            .rows_with_values()
            .next()
            .map_or("", |row| table.cell(row, self.column));
        let mut unit = Unit::named_in(heading).or(Unit::named_in(first_cell));
        // Other text counts only if it names a whole unit, such as `EUR/MWh`.
        let mut remarks: Vec<&str> = Vec::new();
        for column in table.of_kind(Kind::Text) {
            match table.sole_value_in(column, self.rows) {
                Some(value) if column.name.has(words::UNIT) => {
                    unit = unit.or_agreeing(Unit::named_in(value))
                }
                value => remarks.extend(value),
            }
        }
        remarks.extend(table.titles.iter().map(String::as_str));
        let stated = remarks.into_iter().map(Unit::named_in);
        stated.filter(Unit::is_whole).fold(unit, Unit::or_agreeing)
    }
}

fn place_columns(table: &Table) -> impl Iterator<Item = &Column> {
    let is_place = |column: &&Column| column.name.has(words::PLACE) || column.name.is("name");
    table
        .columns
        .iter()
        .filter(|column| column.is_label() && !column.is_time())
        .filter(is_place)
}

fn numbers(
    table: &Table,
    rows: &[RowId],
    column: &Column,
    mark: DecimalMark,
    options: &ReadOptions,
) -> Result<Numbers> {
    let mut numbers = Vec::with_capacity(rows.len());
    for &row in rows {
        let cell = table.cell(row, column);
        if is_blank(cell) {
            numbers.push(f64::NAN);
            continue;
        }
        let complaint = match Number::parse(cell).map(|number| number.value(mark)) {
            Some(Some(value)) if value.abs() <= MAX_PRICE => {
                numbers.push(value);
                continue;
            }
            Some(Some(_)) => "is past the limit of a billion; check the column",
            Some(None) if options.decimal.is_some() => "does not fit `--decimal`; check the flag",
            Some(None) => "has another decimal mark than the rest; use one throughout",
            None => "is not a number; correct or empty it",
        };
        return Err(table.fault(row, column, complaint));
    }
    Ok(Numbers(numbers))
}

/// The mark that the first number to show one has.
fn decimal_mark(table: &Table, rows: &[RowId], column: &Column) -> Result<DecimalMark> {
    let mut first_unclear = None;
    for &row in rows {
        let Some(number) = Number::parse(table.cell(row, column)) else {
            continue;
        };
        if let Some(mark) = number.proves() {
            return Ok(mark);
        }
        if number.depends_on_mark() {
            first_unclear.get_or_insert(row);
        }
    }
    let Some(row) = first_unclear else {
        return Ok(DecimalMark::Point);
    };
    let complaint = "may have decimals or thousands; say `--decimal point` or `--decimal comma`";
    mark_of_file(table, table.cell(row, column)).ok_or_else(|| table.fault(row, column, complaint))
}

/// The decimal mark that the rest of the file shows, for a column of numbers such as `1.234`.
fn mark_of_file(table: &Table, example: &str) -> Option<DecimalMark> {
    let columns = table.of_kind(Kind::Number);
    let cells = columns.flat_map(|column| table.rows.iter().map(|&row| table.cell(row, column)));
    let mut proven = cells.filter_map(|cell| Number::parse(cell)?.proves());
    if let Some(first) = proven.next() {
        return proven.all(|mark| mark == first).then_some(first);
    }
    // Where commas separate the fields, nobody groups thousands with points.
    let has_commas = matches!(table.grid.format, Format::Delimited(b',') | Format::Json);
    (has_commas && example.contains('.')).then_some(DecimalMark::Point)
}
