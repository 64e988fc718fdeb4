//! Chooses the columns of prices and of forecasts.

use super::{Column, Kind, Selection, Table, titles};
use crate::cell::{Name, words};
use crate::error::{ReadError, Result};
use crate::options::Content;

pub struct PriceColumns<'a> {
    pub price: Option<&'a Column>,
    pub forecast: Option<&'a Column>,
}

/// Some selections, each as the columns that it fits.
struct Names<'a, 'b>(Vec<&'b [&'a Column]>);

pub fn choose<'a>(
    table: &'a Table,
    selection: &Selection<'a>,
    content: Content,
) -> Result<PriceColumns<'a>> {
    let forecasts: Vec<&Column> = table
        .of_kind(Kind::Number)
        .filter(|column| is_forecast(column, content))
        .collect();
    let (for_price, for_forecast) = Names::by_role(selection, content);
    let named_forecast = for_forecast
        .columns()
        .map(|named| only(&named, "the forecast"))
        .transpose()?;

    if content == Content::Forecast {
        let forecast = match named_forecast {
            Some(named) => named,
            None => lone_forecast(table, &for_price, &forecasts)?,
        };
        return Ok(PriceColumns {
            price: None,
            forecast: Some(forecast),
        });
    }
    if for_price.0.is_empty() && named_forecast.is_some() {
        return Ok(PriceColumns {
            price: named_forecast,
            forecast: None,
        });
    }
    let price = match content {
        Content::Profile => profile(table, for_price)?,
        _ => price(table, &for_price)?,
    };
    let forecast = match named_forecast {
        Some(named) => Some(named),
        None => forecast_of(price, &forecasts)?,
    };
    Ok(PriceColumns {
        price: Some(price),
        forecast,
    })
}

impl<'a, 'b> Names<'a, 'b> {
    /// Those that choose the price, and those that choose the forecast since they fit nothing else.
    fn by_role(selection: &'b Selection<'a>, content: Content) -> (Self, Self) {
        let fits_only_forecasts =
            |fitting: &&[&Column]| fitting.iter().all(|column| is_forecast(column, content));
        let all = selection.columns.iter().map(Vec::as_slice);
        let (for_forecast, for_price) = all.partition(fits_only_forecasts);
        let mut for_price = Self(for_price);
        if let Some(preferred) = &selection.preferred
            && for_price.all_fit(preferred)
        {
            for_price.0.push(std::slice::from_ref(preferred));
        }
        (for_price, Self(for_forecast))
    }

    /// The columns that fit every name, or all that fit any if the names disagree.
    fn columns(&self) -> Option<Vec<&'a Column>> {
        let common = filtered(self.0.first()?, |column| self.all_fit(column));
        Some(if common.is_empty() {
            self.0.concat()
        } else {
            common
        })
    }

    fn all_fit(&self, column: &Column) -> bool {
        self.0.iter().all(|fitting| fitting.contains(&column))
    }
}

fn is_forecast(column: &Column, content: Content) -> bool {
    column.name.has(words::FORECAST)
        && (content == Content::Profile || !column.name.has(words::NOT_PRICE))
}

/// The column to read in a file of forecasts: the forecast of its price, or else that price.
fn lone_forecast<'a>(
    table: &'a Table,
    names: &Names<'a, '_>,
    forecasts: &[&'a Column],
) -> Result<&'a Column> {
    match price(table, names) {
        Ok(price) => Ok(forecast_of(price, forecasts)?.unwrap_or(price)),
        Err(error) if forecasts.is_empty() => Err(error),
        Err(_) => {
            let selected = filtered(forecasts, |column| names.all_fit(column));
            only(
                if selected.is_empty() {
                    forecasts
                } else {
                    &selected
                },
                "the forecast",
            )
        }
    }
}

/// The column of prices. The better its name says so, the stronger a column's claim.
fn price<'a>(table: &'a Table, names: &Names<'a, '_>) -> Result<&'a Column> {
    let candidates = match names.columns() {
        Some(named) if named.len() == 1 || !names.all_fit(named[0]) => {
            return only(&named, "the price");
        }
        Some(named) => named,
        None => table.of_kind(Kind::Number).collect(),
    };
    let realised = filtered(&candidates, |column| !is_forecast(column, Content::Prices));
    let titled_price = filtered(&realised, |column| {
        Name::new(&column.title).is("price") || table.publisher.calls_price(column)
    });
    if !titled_price.is_empty() {
        return only(&titled_price, "the price");
    }

    let named = filtered(&realised, Column::is_named_as_price);
    let possible = filtered(&realised, |column| {
        column.is_named_as_price() || (column.may_be_price() && !is_row_number(column, &candidates))
    });
    if !named.is_empty() {
        // `Spot price` outranks `DE-LU` beside it, but `CO2 price` has no better claim.
        let mut words = named.iter().flat_map(|column| column.name.words());
        let are_unspecific = words.all(is_unspecific);
        return only(if are_unspecific { &named } else { &possible }, "the price");
    }

    if names.0.is_empty()
        && let Some(unreadable) = unreadable_price(table)
    {
        return Ok(unreadable);
    }
    let has_empty_price = table.of_kind(Kind::Empty).any(Column::is_named_as_price);
    match possible[..] {
        [column] if !has_empty_price => Ok(column),
        [] => Err(no_price(table, &candidates)),
        _ => Err(undecided(&possible, "the price")),
    }
}

/// A price column with no numbers in it is a fault to report, and no reason to read another.
fn unreadable_price(table: &Table) -> Option<&Column> {
    table.columns.iter().find(|column| {
        matches!(column.kind, Kind::Empty | Kind::Text) && column.name.is(words::PRICE)
    })
}

/// A profile's column. A price beside it is never taken, even if it is selected.
fn profile<'a>(table: &'a Table, mut names: Names<'a, '_>) -> Result<&'a Column> {
    let numbers: Vec<&Column> = table.of_kind(Kind::Number).collect();
    if let [only] = numbers[..] {
        return Ok(only);
    }
    let is_rate = |column: &Column| {
        !column.is_named_as_price() && !column.is_label() && !is_row_number(column, &numbers)
    };
    names
        .0
        .retain(|fitting| fitting.iter().any(|column| is_rate(column)));
    let candidates = names.columns().unwrap_or_else(|| numbers.clone());
    let rates = filtered(&candidates, |column| {
        is_rate(column) && !is_forecast(column, Content::Profile)
    });
    only(
        if rates.is_empty() {
            &candidates
        } else {
            &rates
        },
        "the profile",
    )
}

fn is_row_number(column: &Column, numbers: &[&Column]) -> bool {
    let is_named =
        column.name.is(words::ROW_NUMBER) || (column.index == 0 && column.name.is_empty());
    is_named && numbers.len() > 1
}

/// Whether a word may be part of any price's name.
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

/// The forecast of this price: one whose name adds nothing to the price's, as `wind forecast`
/// would.
fn forecast_of<'a>(price: &Column, forecasts: &[&'a Column]) -> Result<Option<&'a Column>> {
    let adds_nothing = |word: &str| {
        price.name.words().any(|other| other == word)
            || is_unspecific(word)
            || Name::new(word).has(words::FORECAST)
    };
    let own = filtered(forecasts, |column| {
        column != price && column.name.words().all(adds_nothing)
    });
    if own.is_empty() {
        return Ok(None);
    }
    only(&own, "the forecast").map(Some)
}

fn filtered<'a>(columns: &[&'a Column], passes: impl Fn(&Column) -> bool) -> Vec<&'a Column> {
    columns
        .iter()
        .copied()
        .filter(|column| passes(column))
        .collect()
}

fn only<'a>(columns: &[&'a Column], role: &str) -> Result<&'a Column> {
    match columns {
        [column] => Ok(column),
        [] => Err(ReadError::new(format_args!(
            "no column of numbers holds {role}; check the file"
        ))),
        _ => Err(undecided(columns, role)),
    }
}

fn undecided(columns: &[&Column], role: &str) -> ReadError {
    let choices = titles(columns.iter().copied());
    ReadError::new(format_args!(
        "it is not clear which column is {role}; choose with `--select`: {choices}"
    ))
}

fn no_price(table: &Table, numbers: &[&Column]) -> ReadError {
    let forecasts = filtered(numbers, |column| is_forecast(column, Content::Prices));
    if !forecasts.is_empty() {
        return ReadError::new(format_args!(
            "the file holds forecasts and no prices; give it to `--forecast`, or take its figures \
             for realised ones with `--select`: {}",
            titles(forecasts)
        ));
    }
    let remedy = if numbers.is_empty() {
        "check the file"
    } else {
        "their names are those of other figures, which are read only by `--select`"
    };
    ReadError::new(format_args!(
        "none of {} holds prices; {remedy}",
        titles(&table.columns)
    ))
}
