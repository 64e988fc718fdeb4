//! What each column holds, judged by its name and a sample of its cells.

use rustc_hash::FxHashSet;

use super::Heading;
use crate::cell::{Name, Slot, Spelling, is_blank, is_number, is_time, words};
use crate::source::{Grid, RowId};
use crate::time::DAY;

const SAMPLE_CELLS: usize = 200;

#[derive(Debug)]
pub struct Column {
    pub index: usize,
    pub title: String,
    /// The title with any unit below it.
    pub heading: String,
    /// The words of the heading.
    pub name: Name,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Empty,
    Text,
    Number,
    /// Dates, with nothing but midnight for a time of day.
    Date(Spelling),
    DateTime(Spelling),
    /// Times of day without a date.
    Clock(Spelling),
    Year,
    Month,
    Day,
    Hour,
    Minute,
    /// Numbered parts of a day or of an hour.
    Period,
}

impl Column {
    pub(super) fn classify(grid: &Grid, rows: &[RowId], headings: &[Heading]) -> Vec<Self> {
        let (mut columns, mut taken) = (Vec::new(), FxHashSet::default());
        for (index, Heading { title, detail }) in headings.iter().enumerate() {
            let heading = format!("{title} {detail}");
            // Every column needs a title of its own, or it could not be selected.
            let title = match title.as_str() {
                "" => format!("column {}", index + 1),
                _ if !taken.insert(title) => format!("{title} (column {})", index + 1),
                _ => title.clone(),
            };
            let mut column = Self {
                index,
                title,
                name: Name::new(&heading),
                heading,
                kind: Kind::Empty,
            };
            column.kind = column.kind_of(
                rows.iter()
                    .map(|&row| grid.cell(row, index))
                    .filter(|cell| !is_blank(cell)),
            );
            columns.push(column);
        }
        columns
    }

    fn kind_of<'a>(&self, cells: impl Iterator<Item = &'a str> + Clone) -> Kind {
        let sample: Vec<&str> = cells.clone().take(SAMPLE_CELLS).collect();
        let mostly = |fits: fn(&str) -> bool| {
            sample.iter().filter(|cell| fits(cell)).count() * 2 >= sample.len()
        };
        if sample.is_empty() {
            Kind::Empty
        } else if mostly(is_time) {
            kind_of_times(Spelling::of_text(&sample), cells)
        } else if self.name.is(words::TIME_OF_DAY)
            && mostly(|cell| Spelling::BareClock.parse(cell).is_some())
        {
            Kind::Clock(Spelling::BareClock)
        } else if let Some(part) = self.named_part(&sample) {
            part
        } else if mostly(is_number) {
            let may_be_time = self.name.has(words::TIME)
                || self.name.has(words::ISSUE)
                || self.heading.trim().is_empty();
            let spelling =
                Spelling::of_numbers(&sample).filter(|_| may_be_time && !self.is_named_as_price());
            spelling.map_or(Kind::Number, |spelling| kind_of_times(spelling, cells))
        } else {
            Kind::Text
        }
    }

    /// The part of a time that a column of whole numbers is named after.
    fn named_part(&self, sample: &[&str]) -> Option<Kind> {
        let exact = [
            (words::YEAR, Kind::Year),
            (words::MONTH, Kind::Month),
            (words::DAY, Kind::Day),
            (words::MINUTE, Kind::Minute),
        ];
        if let Some((_, kind)) = exact.into_iter().find(|(names, _)| self.name.is(names)) {
            return sample[0]
                .parse::<u16>()
                .is_ok_and(|number| number < 10_000)
                .then_some(kind);
        }
        let numbered = sample
            .iter()
            .filter(|cell| Slot::parse(cell).is_some())
            .count()
            * 10
            >= sample.len() * 8;
        let loose = [(words::PERIOD, Kind::Period), (words::HOUR, Kind::Hour)];
        let (_, kind) = loose.into_iter().find(|(names, _)| self.name.has(names))?;
        (numbered && !self.is_named_as_price() && !self.name.has(words::FORECAST)).then_some(kind)
    }

    /// The heading of this column in a reshaped table.
    pub(super) fn as_heading(&self) -> Heading {
        Heading::titled(self.heading.trim())
    }

    pub fn is_named_as_price(&self) -> bool {
        (self.name.has(words::PRICE) || self.name.has(words::CURRENCY))
            && !self.name.has(words::NOT_PRICE)
    }

    pub fn is_time(&self) -> bool {
        !matches!(self.kind, Kind::Empty | Kind::Text | Kind::Number)
    }

    /// Whether its values may say which series a row belongs to.
    pub fn is_label(&self) -> bool {
        match self.kind {
            Kind::Text => !self.name.has(words::ZONE) && !self.name.has(words::REPEATED_HOUR),
            Kind::Number => self.name.has(words::IDENTIFIER) && !self.is_named_as_price(),
            _ => false,
        }
    }

    pub fn spelling(&self) -> Spelling {
        match self.kind {
            Kind::Date(spelling) | Kind::DateTime(spelling) | Kind::Clock(spelling) => spelling,
            _ => Spelling::Text,
        }
    }
}

fn kind_of_times<'a>(spelling: Spelling, cells: impl Iterator<Item = &'a str>) -> Kind {
    let mut stamps = cells
        .filter_map(|cell| spelling.parse(cell))
        .map(|(start, _)| start)
        .peekable();
    if stamps.peek().is_some_and(|stamp| stamp.date.is_none()) {
        Kind::Clock(spelling)
    } else if stamps.any(|stamp| stamp.clock.is_some_and(|clock| clock % DAY != 0)) {
        Kind::DateTime(spelling)
    } else {
        Kind::Date(spelling)
    }
}
