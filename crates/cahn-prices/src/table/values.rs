//! The numbers in the chosen rows and columns.

use cahn_text::quoted;

use super::price::{self, PriceColumns};
use super::{Column, Kind, Selection, Table};
use crate::cell::{Name, Number, is_blank, words};
use crate::error::{ReadError, Result};
use crate::source::RowId;
use crate::{DecimalMark, ReadOptions};

/// No market's price comes near this, so a larger number is a misplaced column.
const MAX_PRICE: f64 = 1e9;

pub struct Values {
    /// In the file's order, with the rows that have no value.
    pub rows: Vec<Value>,
    pub has_forecast: bool,
}

pub struct Value {
    pub row: RowId,
    pub price: Option<f64>,
    pub forecast: Option<f64>,
}

impl Value {
    pub fn is_blank(&self) -> bool {
        self.price.is_none() && self.forecast.is_none()
    }
}

impl Values {
    pub fn read(
        table: &Table,
        selection: &Selection,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let PriceColumns { price, forecast } = price::choose(table, selection, options.content)?;
        let rows = &selection.rows;
        let mut read = |column: Option<&Column>, role: &str| {
            let Some(column) = column else {
                return Ok(vec![None; rows.len()]);
            };
            let (numbers, mark) = numbers(table, rows, column, options.decimal)?;
            let mark = if mark == DecimalMark::Comma {
                ", with a decimal comma"
            } else {
                ""
            };
            notes.push(format!("{role} from {}{mark}", quoted(&column.title)));
            Ok::<_, ReadError>(numbers)
        };
        let (prices, forecasts) = (read(price, "prices")?, read(forecast, "forecasts")?);
        if let Some(column) = price.or(forecast)
            && if price.is_some() { &prices } else { &forecasts }
                .iter()
                .all(Option::is_none)
        {
            let title = quoted(&column.title);
            return Err(ReadError::new(format_args!(
                "{title} holds no price; check the file, or `--select` another column"
            )));
        }
        let values = rows
            .iter()
            .zip(prices)
            .zip(forecasts)
            .map(|((&row, price), forecast)| Value {
                row,
                price,
                forecast,
            });
        let values = Self {
            rows: values.collect(),
            has_forecast: forecast.is_some(),
        };
        values.check_one_place(table)?;
        Ok(values)
    }

    /// Zones must not be merged, even where their times do not clash.
    fn check_one_place(&self, table: &Table) -> Result<()> {
        let is_place = |column: &&Column| {
            column.is_label() && (column.name.has(words::PLACE) || column.name.is("name"))
        };
        let rows: Vec<RowId> = self
            .rows
            .iter()
            .filter(|value| !value.is_blank())
            .map(|value| value.row)
            .collect();
        let is_mixed = |column: &&Column| {
            let mut places = rows
                .iter()
                .map(|&row| table.cell(row, column))
                .filter(|place| !place.is_empty());
            places.next().is_some_and(|first| {
                places.any(|place| place != first && Name::new(place) != Name::new(first))
            })
        };
        let mut mixed: Vec<&Column> = table
            .columns
            .iter()
            .filter(is_place)
            .filter(is_mixed)
            .collect();
        mixed.sort_by_key(|column| column.kind != Kind::Text);
        mixed.first().map_or(Ok(()), |column| {
            let choices = table.choices(column, &rows);
            Err(ReadError::new(format_args!(
                "the file holds several series; choose one with `--select`: {choices}"
            )))
        })
    }
}

fn numbers(
    table: &Table,
    rows: &[RowId],
    column: &Column,
    given: Option<DecimalMark>,
) -> Result<(Vec<Option<f64>>, DecimalMark)> {
    let parse = |&row: &RowId| match table.cell(row, column) {
        cell if is_blank(cell) => Ok(None),
        cell => Number::parse(cell)
            .map(Some)
            .ok_or_else(|| table.fault(row, column, "is not a number; correct or empty it")),
    };
    let numbers: Vec<Option<Number>> = rows.iter().map(parse).collect::<Result<_>>()?;
    let present = || {
        rows.iter()
            .zip(&numbers)
            .filter_map(|(&row, number)| Some((row, (*number)?)))
    };
    let mark = match (
        given,
        present().find(|(_, number)| number.depends_on_mark()),
    ) {
        (Some(mark), _) => mark,
        (None, None) => DecimalMark::Point,
        (None, Some((row, _))) => present()
            .find_map(|(_, number)| number.proves())
            .or_else(|| mark_of_file(table, row, column))
            .ok_or_else(|| {
                table.fault(
                    row,
                    column,
                    "may have decimals or thousands; say `--decimal point` or `--decimal comma`",
                )
            })?,
    };
    let value =
        |(&row, number): (&RowId, &Option<Number>)| match number.map(|number| number.value(mark)) {
            None => Ok(None),
            Some(Some(value)) if value.abs() <= MAX_PRICE => Ok(Some(value)),
            Some(Some(_)) => Err(table.fault(
                row,
                column,
                "is past the limit of a billion; check the column",
            )),
            Some(None) if given.is_some() => {
                Err(table.fault(row, column, "does not fit `--decimal`; check the flag"))
            }
            Some(None) => Err(table.fault(
                row,
                column,
                "has another decimal mark than the rest; use one throughout",
            )),
        };
    Ok((
        rows.iter()
            .zip(&numbers)
            .map(value)
            .collect::<Result<_>>()?,
        mark,
    ))
}

/// The decimal mark that the rest of the file shows, for a column of numbers such as `1.234`.
fn mark_of_file(table: &Table, row: RowId, column: &Column) -> Option<DecimalMark> {
    let columns = table
        .columns
        .iter()
        .filter(|column| column.kind == Kind::Number);
    let cells = columns.flat_map(|column| table.rows.iter().map(|&row| table.cell(row, column)));
    let mut proven = cells.filter_map(|cell| Number::parse(cell)?.proves());
    match proven.next() {
        Some(first) => proven.all(|mark| mark == first).then_some(first),
        // Where commas separate the fields, nobody groups thousands with points.
        None => (table.grid.separator == Some(b',') && table.cell(row, column).contains('.'))
            .then_some(DecimalMark::Point),
    }
}
