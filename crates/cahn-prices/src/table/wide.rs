//! Tables with the hours of a day, the days, or the contracts across their columns.

use chrono::NaiveDate;

use super::header::Heading;
use super::{Column, Kind, Table, captions};
use crate::cell::{Contract, DateOrder, DayOfYear, Name, Slot, Spelling, has_date};
use crate::error::{ReadError, Result, counted};
use crate::options::ReadOptions;

/// Fewer numbered columns are more likely to be zones or scenarios.
const FEWEST_SLOTS: usize = 12;

/// The columns whose titles are a part of the time.
struct Across<'a> {
    /// What that part is called, as the title of its new column.
    title: &'static str,
    /// In the table's order.
    columns: Vec<&'a Column>,
    /// The time of each column, where its title does not say all of it.
    completed: Option<Vec<String>>,
}

/// Gives each price of a wide table a row of its own. Other tables pass unchanged.
pub fn lengthen(table: Table, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Table> {
    let Some(across) = Across::find(&table, options)? else {
        return Ok(table);
    };
    notes.push(format!(
        "{} across the table, each for one {}",
        counted(across.columns.len(), "column"),
        across.title.to_lowercase()
    ));
    let is_across = |column: &Column| {
        across
            .columns
            .binary_search_by_key(&column.index, |other| other.index)
            .is_ok()
    };
    let is_kept = |column: &&Column| !is_across(column) && (column.is_time() || column.is_label());
    let kept: Vec<&Column> = table.columns.iter().filter(is_kept).collect();

    let mut headings: Vec<Heading> = kept.iter().map(|column| column.as_heading()).collect();
    // A title that was completed stays beside its date, so that it can be selected as written.
    headings.extend(across.completed.as_ref().map(|_| Heading::titled("Column")));
    headings.extend([across.title, "price"].map(Heading::titled));
    let mut grid = table.grid.emptied();
    for &row in &table.rows {
        for (position, column) in across.columns.iter().enumerate() {
            let labels = kept.iter().map(|kept| table.cell(row, kept));
            let completed = across
                .completed
                .as_ref()
                .map(|days| days[position].as_str());
            let cells = labels
                .chain([column.own_title()])
                .chain(completed)
                .chain([table.cell(row, column)]);
            grid.push(table.grid.origin(row), cells)?;
        }
    }
    Ok(table.reshaped(grid, &headings))
}

/// Whether the titles give the days or the contracts.
pub fn has_days_across(columns: &[Column]) -> bool {
    let names_days = |title: &str| has_date(title) || is_day_of_year(title) || is_contract(title);
    !titled(columns, names_days).is_empty()
}

/// Whether the titles give any part of the time.
pub fn has_times_across(columns: &[Column]) -> bool {
    has_days_across(columns) || parts_of_day(columns).is_some()
}

impl<'a> Across<'a> {
    fn of(title: &'static str, columns: Vec<&'a Column>) -> Option<Self> {
        (!columns.is_empty()).then_some(Self {
            title,
            columns,
            completed: None,
        })
    }

    fn find(table: &'a Table, options: &ReadOptions) -> Result<Option<Self>> {
        let columns = &table.columns;
        let has = |is_kind: fn(&Column) -> bool| columns.iter().any(is_kind);
        if has(|column| matches!(column.kind, Kind::DateTime(_) | Kind::Contract)) {
            return Ok(None);
        }
        let has_dates = has(|column| column.is_dated() || column.kind == Kind::Day);
        let contracts = titled(columns, is_contract);
        if contracts.len() > usize::from(has_dates) && !has(Column::is_within_day) {
            return Ok(Self::of("Contract", contracts));
        }
        if has_dates {
            return Ok(parts_of_day(columns));
        }
        if let Some(days) = Self::of(
            "Date",
            titled(columns, |title| has_date(title) && !is_contract(title)),
        ) {
            return Ok(Some(days));
        }
        let Some(mut days) = Self::of("Date", titled(columns, is_day_of_year)) else {
            return Ok(None);
        };
        days.completed = Some(with_years(table, &days.columns, options.date_order)?);
        Ok(Some(days))
    }
}

fn parts_of_day(columns: &[Column]) -> Option<Across<'_>> {
    let is_clock = |title: &str| {
        Spelling::Text
            .start(title)
            .is_some_and(|stamp| stamp.date.is_none())
    };
    let clocks = titled(columns, is_clock);
    if clocks.len() > 1 {
        return Across::of("Time", clocks);
    }
    let slots = titled(columns, |title| Slot::parse(title).is_some());
    let example = Name::new(slots.get(FEWEST_SLOTS - 1)?.own_title());
    let title = if example.has("he ending") {
        "Hour ending"
    } else if example.has("period sp p") {
        "Period"
    } else {
        "Hour"
    };
    Across::of(title, slots)
}

fn titled(columns: &[Column], fits: impl Fn(&str) -> bool) -> Vec<&Column> {
    columns
        .iter()
        .filter(|column| fits(column.own_title()))
        .collect()
}

fn is_day_of_year(title: &str) -> bool {
    DayOfYear::parse(title).is_some()
}

/// `Price 2024 Q1` beside `Volume 2024 Q1` is no curve, so a label must name no product.
fn is_contract(title: &str) -> bool {
    Contract::parse(title).is_some_and(|contract| contract.product.is_empty())
}

/// The dates of columns such as `Tue 20/07`, in the year that a date above the table shows.
fn with_years(table: &Table, columns: &[&Column], given: Option<DateOrder>) -> Result<Vec<String>> {
    let example = cahn_text::quoted(columns[0].own_title());
    let refusal =
        |complaint: &str| ReadError::new(format_args!("the column {example} {complaint}"));
    let caption = captions::any_above(table)
        .ok_or_else(|| refusal("has no year; write each day's year in its title"))?;
    let days: Vec<DayOfYear> = columns
        .iter()
        .filter_map(|column| DayOfYear::parse(column.own_title()))
        .collect();
    let dates_under = |order: DateOrder| -> Option<Vec<NaiveDate>> {
        let near = caption.date.under(order)?;
        days.iter().map(|day| day.nearest(near, order)).collect()
    };
    let orders = given.map_or(vec![DateOrder::Dmy, DateOrder::Mdy], |order| vec![order]);
    let mut readings: Vec<Vec<NaiveDate>> = orders.into_iter().filter_map(dates_under).collect();
    readings.dedup();
    match &readings[..] {
        [dates] => Ok(dates.iter().map(NaiveDate::to_string).collect()),
        [] => Err(refusal(
            "and those beside it fit no year near the date above them; write each day's year in \
             its title",
        )),
        _ => Err(refusal(
            "may have the day or the month first; say `--date-order dmy` or `--date-order mdy`",
        )),
    }
}
