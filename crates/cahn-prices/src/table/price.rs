//! Chooses the columns of prices and of forecasts.

use super::{Column, Kind, Selection, Table, titles};
use crate::Content;
use crate::cell::{Name, words};
use crate::error::{ReadError, Result};

pub struct PriceColumns<'a> {
    pub price: Option<&'a Column>,
    pub forecast: Option<&'a Column>,
}

pub fn choose<'a>(
    table: &'a Table,
    selection: &Selection<'a>,
    content: Content,
) -> Result<PriceColumns<'a>> {
    let numbers = || {
        table
            .columns
            .iter()
            .filter(|column| column.kind == Kind::Number)
    };
    let forecasts: Vec<&Column> = numbers().filter(|column| is_forecast(column)).collect();
    // Names that fit nothing but forecasts choose the forecast, and the others choose the price.
    let (for_forecast, for_price): (Vec<_>, Vec<_>) = selection
        .columns
        .iter()
        .partition(|fitting| fitting.iter().all(|column| is_forecast(column)));
    let named_forecast = || {
        narrowed(&for_forecast)
            .map(|columns| only(columns, "the forecast"))
            .transpose()
    };
    if content == Content::Forecast {
        let forecast = match named_forecast()? {
            Some(named) => named,
            None => match price(table, &for_price) {
                Ok(price) => forecast_of(price, &forecasts)?.unwrap_or(price),
                Err(error) if forecasts.is_empty() => return Err(error),
                Err(_) => only(among_selected(forecasts, &for_price), "the forecast")?,
            },
        };
        return Ok(PriceColumns {
            price: None,
            forecast: Some(forecast),
        });
    }
    if for_price.is_empty() && !for_forecast.is_empty() {
        return Ok(PriceColumns {
            price: named_forecast()?,
            forecast: None,
        });
    }
    let price = price(table, &for_price)?;
    let forecast = named_forecast()?
        .map_or_else(|| forecast_of(price, &forecasts), |named| Ok(Some(named)))?;
    Ok(PriceColumns {
        price: Some(price),
        forecast,
    })
}

fn is_forecast(column: &Column) -> bool {
    column.name.has(words::FORECAST) && !column.name.has(words::NOT_PRICE)
}

/// The columns that fit every name, or all that fit any if the names disagree.
fn narrowed<'a>(names: &[&Vec<&'a Column>]) -> Option<Vec<&'a Column>> {
    let common: Vec<_> = names
        .first()?
        .iter()
        .copied()
        .filter(|column| fits_all(column, names))
        .collect();
    Some(if common.is_empty() {
        names.iter().copied().flatten().copied().collect()
    } else {
        common
    })
}

fn fits_all(column: &Column, names: &[&Vec<&Column>]) -> bool {
    names
        .iter()
        .all(|fitting| fitting.iter().any(|other| other.index == column.index))
}

fn among_selected<'a>(forecasts: Vec<&'a Column>, names: &[&Vec<&Column>]) -> Vec<&'a Column> {
    let selected: Vec<_> = forecasts
        .iter()
        .copied()
        .filter(|column| fits_all(column, names))
        .collect();
    if selected.is_empty() {
        forecasts
    } else {
        selected
    }
}

fn price<'a>(table: &'a Table, names: &[&Vec<&'a Column>]) -> Result<&'a Column> {
    let candidates = match narrowed(names) {
        Some(named) if named.len() == 1 || !fits_all(named[0], names) => {
            return only(named, "the price");
        }
        Some(named) => named,
        None => table
            .columns
            .iter()
            .filter(|column| column.kind == Kind::Number)
            .collect(),
    };
    let having = |wanted: &dyn Fn(&Column) -> bool| -> Vec<&Column> {
        candidates
            .iter()
            .copied()
            .filter(|column| !is_forecast(column) && wanted(column))
            .collect()
    };
    let is_plainly_price = |column: &Column| {
        let title = Name::new(&column.title);
        title.is("price") || title.is(table.publisher.price)
    };
    let is_other =
        |column: &Column| column.name.has(words::NOT_PRICE) || column.name.has(words::POWER_UNIT);
    let is_row_number = |column: &Column| {
        column.index == 0
            && candidates.len() > 1
            && (column.name.joined().is_empty() || column.name.is("unnamed0 index"))
    };
    let may_be_price =
        |column: &Column| !is_other(column) && !column.is_label() && !is_row_number(column);
    match (
        having(&is_plainly_price),
        having(&Column::is_named_as_price),
    ) {
        (plain, _) if !plain.is_empty() => return only(plain, "the price"),
        (_, named) if named.is_empty() => {}
        (_, named)
            if named
                .iter()
                .all(|column| column.name.words().all(is_unspecific)) =>
        {
            return only(named, "the price");
        }
        // `CO2 price` has no better claim than `DE-LU` beside it.
        _ => {
            return only(
                having(&|column| column.is_named_as_price() || may_be_price(column)),
                "the price",
            );
        }
    }
    // A price column with no numbers in it is a fault to report, not a reason to read another column.
    let is_unreadable = |column: &&Column| {
        matches!(column.kind, Kind::Empty | Kind::Text) && column.name.is(words::PRICE)
    };
    if let Some(unreadable) = table
        .columns
        .iter()
        .find(is_unreadable)
        .filter(|_| names.is_empty())
    {
        return Ok(unreadable);
    }
    let has_price_heading = table
        .columns
        .iter()
        .any(|column| column.kind == Kind::Empty && column.is_named_as_price());
    match having(&may_be_price)[..] {
        [column] if !has_price_heading => Ok(column),
        _ if candidates.is_empty() => Err(ReadError::new(format_args!(
            "none of {} holds prices; check the file",
            titles(&table.columns)
        ))),
        _ => Err(undecided(candidates, "the price")),
    }
}

fn is_unspecific(word: &str) -> bool {
    let name = Name::new(word);
    [
        words::PRICE,
        words::CURRENCY,
        words::POWER_UNIT,
        words::UNSPECIFIC,
    ]
    .iter()
    .any(|terms| name.has(terms))
}

/// The forecast of this price: one whose name adds nothing to the price's, as `wind forecast` would.
fn forecast_of<'a>(price: &Column, forecasts: &[&'a Column]) -> Result<Option<&'a Column>> {
    let is_shared = |word: &str| {
        price.name.words().any(|other| other == word)
            || is_unspecific(word)
            || Name::new(word).has(words::FORECAST)
    };
    let own: Vec<_> = forecasts
        .iter()
        .copied()
        .filter(|column| column.index != price.index && column.name.words().all(is_shared))
        .collect();
    if own.is_empty() {
        Ok(None)
    } else {
        only(own, "the forecast").map(Some)
    }
}

fn only<'a>(columns: Vec<&'a Column>, role: &str) -> Result<&'a Column> {
    match columns[..] {
        [column] => Ok(column),
        _ => Err(undecided(columns, role)),
    }
}

fn undecided(columns: Vec<&Column>, role: &str) -> ReadError {
    ReadError::new(format_args!(
        "it is not clear which column is {role}; choose with `--select`: {}",
        titles(columns)
    ))
}
