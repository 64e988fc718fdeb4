//! What each column holds, judged by its name and a sample of its cells.

use rustc_hash::FxHashSet;

use super::header::Heading;
use crate::calendar::DAY;
use crate::cell::{Contract, Name, Slot, Spelling, flag, is_blank, is_number, is_time, words};
use crate::source::{Grid, RowId};

const SAMPLE_CELLS: usize = 200;

#[derive(Debug)]
pub struct Column {
    pub index: usize,
    /// No other column has the same.
    pub title: String,
    /// The title as the file gives it, with any unit below it.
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
    /// Labels such as `Jan-27` and `Q1-28`.
    Contract,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    /// Numbered parts of a day or of an hour.
    Period,
}

/// A column's first cells that are not blank.
struct Sample<'a>(Vec<&'a str>);

impl Sample<'_> {
    /// Whether at least this many cells in ten pass a test.
    fn has_tenths(&self, tenths: usize, passes: impl Fn(&str) -> bool) -> bool {
        self.0.iter().filter(|cell| passes(cell)).count() * 10 >= self.0.len() * tenths
    }

    fn is_mostly(&self, passes: impl Fn(&str) -> bool) -> bool {
        self.has_tenths(5, passes)
    }

    /// A curve may also hold days, and labels that are not understood. Those are refused by row.
    fn is_of_contracts(&self) -> bool {
        self.0.iter().any(|cell| Contract::parse(cell).is_some())
            && self.is_mostly(|cell| Contract::parse_in_curve(cell).is_some())
    }
}

impl Column {
    pub(super) fn classify(grid: &Grid, rows: &[RowId], headings: &[Heading]) -> Vec<Self> {
        let mut columns = Vec::with_capacity(headings.len());
        let mut taken = FxHashSet::default();
        for (index, Heading { title, detail }) in headings.iter().enumerate() {
            let heading = format!("{title} {detail}").trim().to_owned();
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
            let cells = rows.iter().map(|&row| grid.cell(row, index));
            column.kind = column.kind_of(cells.filter(|cell| !is_blank(cell)));
            columns.push(column);
        }
        columns
    }

    fn kind_of<'a>(&self, cells: impl Iterator<Item = &'a str> + Clone) -> Kind {
        let sample = Sample(cells.clone().take(SAMPLE_CELLS).collect());
        let is_bare_clock = |cell: &str| Spelling::BareClock.parse(cell).is_some();
        if sample.0.is_empty() {
            Kind::Empty
        } else if sample.is_of_contracts() {
            Kind::Contract
        } else if sample.is_mostly(is_time) {
            kind_of_times(Spelling::of_text(&sample.0), cells)
        } else if self.name.is(words::TIME_OF_DAY) && sample.is_mostly(is_bare_clock) {
            Kind::Clock(Spelling::BareClock)
        } else if let Some(part) = self.named_part(&sample) {
            part
        } else if self.is_named_as_forecast_flag()
            && sample.has_tenths(10, |cell| flag(cell).is_some())
        {
            Kind::Text
        } else if sample.is_mostly(is_number) {
            let spelling = Spelling::of_numbers(&sample.0).filter(|_| self.may_count_time());
            spelling.map_or(Kind::Number, |spelling| kind_of_times(spelling, cells))
        } else {
            Kind::Text
        }
    }

    /// Whether its name lets numbers be read as Unix or spreadsheet times.
    fn may_count_time(&self) -> bool {
        let is_named = self.name.has(words::TIME)
            || self.name.has(words::ISSUE)
            || self.name.is(words::TIME_INDEX);
        (is_named || self.name.is_empty()) && !self.is_named_as_price() && !self.is_real_time()
    }

    /// Whether its name ends with the real-time market's, in which "time" says nothing of times.
    fn is_real_time(&self) -> bool {
        self.name.ending(2).is("realtime")
    }

    /// The part of a time that a column of whole numbers is named after.
    fn named_part(&self, sample: &Sample) -> Option<Kind> {
        let by_whole_name = [
            (words::YEAR, Kind::Year),
            (words::MONTH, Kind::Month),
            (words::DAY, Kind::Day),
            (words::MINUTE, Kind::Minute),
        ];
        if let Some((_, kind)) = by_whole_name
            .into_iter()
            .find(|(names, _)| self.name.is(names))
        {
            let is_whole = sample.0[0]
                .parse::<u16>()
                .is_ok_and(|number| number < 10_000);
            return is_whole.then_some(kind);
        }
        let by_word = [(words::PERIOD, Kind::Period), (words::HOUR, Kind::Hour)];
        let (_, kind) = by_word
            .into_iter()
            .find(|(names, _)| self.name.has(names))?;
        let is_numbered = sample.has_tenths(8, |cell| Slot::parse(cell).is_some());
        let is_figure =
            self.is_named_as_price() || self.name.has(words::FORECAST) || self.is_real_time();
        (is_numbered && !is_figure).then_some(kind)
    }

    /// The heading of this column in a reshaped table.
    pub(super) fn as_heading(&self) -> Heading {
        Heading::titled(&self.heading)
    }

    /// Its title as the file gives it. The repeated hour's two columns may share one.
    pub(super) fn own_title(&self) -> &str {
        self.title.split(" (column ").next().unwrap_or_default()
    }

    pub fn is_named_as_price(&self) -> bool {
        (self.name.has(words::PRICE) || self.name.has(words::CURRENCY))
            && !self.name.has(words::NOT_PRICE)
            && !self.is_named_as_volume()
    }

    /// A volume-weighted price is no volume.
    pub fn is_named_as_volume(&self) -> bool {
        self.name.has(words::VOLUME) && !self.name.has(words::MONEY)
    }

    /// As in `is_forecast`, over `true` and `false`.
    pub(super) fn is_named_as_forecast_flag(&self) -> bool {
        self.name.has(words::FORECAST) && self.name.has("is flag")
    }

    /// Whether nothing in its name speaks against its numbers being prices.
    pub(super) fn may_be_price(&self) -> bool {
        !self.name.has(words::NOT_PRICE)
            && !self.name.has(words::POWER_UNIT)
            && !self.is_named_as_volume()
            && !self.is_label()
    }

    pub fn is_time(&self) -> bool {
        !matches!(self.kind, Kind::Empty | Kind::Text | Kind::Number)
    }

    /// Whether it holds dates, with or without times of day.
    pub fn is_dated(&self) -> bool {
        matches!(self.kind, Kind::Date(_) | Kind::DateTime(_))
    }

    /// Whether it holds parts of a day without their dates.
    pub fn is_within_day(&self) -> bool {
        matches!(self.kind, Kind::Clock(_) | Kind::Hour | Kind::Period)
    }

    /// Whether it holds the ends of intervals.
    pub fn is_end(&self) -> bool {
        self.name.has(words::END) && !self.name.has(words::START)
    }

    /// Whether its name says that it gives the delivery, though not in a way that is understood.
    pub fn holds_unread_contracts(&self) -> bool {
        let is_figure = self.is_named_as_price()
            || self.is_named_as_volume()
            || self.name.has("size *contracts");
        matches!(self.kind, Kind::Text | Kind::Number)
            && self.name.has(words::CONTRACT)
            && !is_figure
            && !self.name.has(words::PLACE)
    }

    /// Whether its values may say which series a row belongs to.
    pub fn is_label(&self) -> bool {
        match self.kind {
            Kind::Contract => true,
            Kind::Text => !self.name.has(words::ZONE) && !self.name.has(words::REPEATED_HOUR),
            // JSON's `entryPerArea.SE4` holds one area's prices.
            Kind::Number => {
                let own_name = Name::new(
                    self.heading
                        .rsplit('.')
                        .find(|part| !part.is_empty())
                        .unwrap_or_default(),
                );
                own_name.has(words::IDENTIFIER) && !self.is_named_as_price()
            }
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

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

fn kind_of_times<'a>(spelling: Spelling, cells: impl Iterator<Item = &'a str>) -> Kind {
    let mut stamps = cells.filter_map(|cell| spelling.start(cell)).peekable();
    if stamps.peek().is_some_and(|stamp| stamp.date.is_none()) {
        Kind::Clock(spelling)
    } else if stamps.any(|stamp| stamp.clock.is_some_and(|clock| clock % DAY != 0)) {
        Kind::DateTime(spelling)
    } else {
        Kind::Date(spelling)
    }
}
