//! ENTSO-E's price document (A44), laid out as a table so that it is read like any other.

use std::str::FromStr;

use cahn_text::{printable, quoted};
use cahn_time::{Time, stamp};
use chrono::{Datelike, NaiveDateTime, TimeDelta};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::grid::{Format, Grid, Origin};
use crate::calendar::YEARS;
use crate::cell::{Name, unambiguous};
use crate::error::{ReadError, Result, counted};
use crate::limits::{MAX_NESTING, MAX_OMITTED_POINTS, MAX_ROWS, within};

/// The elements that tell one time series from another, and the columns that they become.
const LABELS: [(&str, &str); 7] = [
    ("resolution", "resolution"),
    ("in_Domain.mRID", "zone"),
    ("currency_Unit.name", "currency"),
    ("price_Measure_Unit.name", "unit"),
    ("contract_MarketAgreement.type", "market"),
    ("auction.type", "kind"),
    (
        "classificationSequence_AttributeInstanceComponent.position",
        "market sequence",
    ),
];
/// Positions in [`LABELS`].
const RESOLUTION: usize = 0;
const SEQUENCE: usize = 6;

/// The table so far, and what has been read of the elements that are open.
struct Document {
    grid: Grid,
    series: TimeSeries,
    period: Period,
    position: Option<i32>,
    price: Option<f64>,
    omitted_points: usize,
    /// Why ENTSO-E sent no prices.
    reason: Option<String>,
}

#[derive(Default)]
struct TimeSeries {
    labels: [String; LABELS.len()],
    /// Under curve type A03, a point holds until the next one.
    points_hold: bool,
}

#[derive(Default)]
struct Period {
    start: Option<Time>,
    end: Option<Time>,
    points: Vec<Point>,
}

struct Point {
    /// From 1.
    position: i32,
    price: f64,
    line: usize,
}

/// Where the positions of a period lie in time.
#[derive(Clone, Copy)]
struct Steps {
    start: Time,
    step: TimeDelta,
}

/// An element that has just closed.
struct Element<'a> {
    name: &'a str,
    content: &'a str,
    line: usize,
}

pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Grid> {
    if !text.contains("_MarketDocument") {
        return Err(ReadError::new(
            "the file is HTML or XML, but not ENTSO-E's price document; download it as CSV",
        ));
    }
    let mut document = Document::new()?;
    document.parse(text)?;
    if document.grid.rows().len() == 1 {
        return Err(no_prices(document.reason.as_deref()));
    }
    notes.push("ENTSO-E's price document (A44)".to_owned());
    if document.omitted_points > 0 {
        let count = counted(document.omitted_points, "omitted point");
        notes.push(format!(
            "filled {count} with the price before (curve type A03)"
        ));
    }
    Ok(document.grid)
}

/// ENTSO-E answers a request that it does not fulfil with a reason, which decides the remedy.
fn no_prices(reason: Option<&str>) -> ReadError {
    let Some(reason) = reason else {
        return ReadError::new("the document holds no prices; ask for document type A44");
    };
    let words = Name::new(reason);
    let remedy = if words.has("*toomany *exceed *maximum *notvalidforthisdataitem") {
        "ask for shorter periods, and give the replies together in a zip or with repeated \
         `--prices`"
    } else if words.has("*nomatchingdata *nodata") {
        "check the request's bidding zone and dates, as the prices may not be published yet"
    } else if words.has("*unauthori *token") {
        "check the request's security token"
    } else {
        "correct the request, and download it again"
    };
    let reason = printable(reason, 400);
    ReadError::new(format_args!(
        "the document holds no prices and says `{reason}`; {remedy}"
    ))
}

impl Document {
    fn new() -> Result<Self> {
        let mut grid = Grid::new(Format::Xml);
        let labels = LABELS.map(|(_, column)| column);
        grid.push(
            Origin::default(),
            ["start", "end", "price"].into_iter().chain(labels),
        )?;
        Ok(Self {
            grid,
            series: TimeSeries::default(),
            period: Period::default(),
            position: None,
            price: None,
            omitted_points: 0,
            reason: None,
        })
    }

    fn parse(&mut self, text: &str) -> Result<()> {
        let mut reader = Reader::from_str(text);
        let mut content = String::new();
        let mut line = 1;
        let mut depth = 0_usize;
        loop {
            let from = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| {
                let error = quoted(&error.to_string());
                ReadError::at_line(
                    line,
                    format_args!("the XML is faulty ({error}); download it again"),
                )
            })?;
            let passed = text.as_bytes().get(from..reader.buffer_position() as usize);
            line += passed
                .unwrap_or_default()
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            match event {
                Event::Start(tag) => {
                    depth += 1;
                    within(depth, MAX_NESTING, "levels of XML")?;
                    content.clear();
                    self.open(tag.local_name().as_ref());
                }
                Event::End(tag) => {
                    depth = depth.saturating_sub(1);
                    let name = tag.local_name();
                    self.close(&Element {
                        name: name.as_ref(),
                        content: content.trim(),
                        line,
                    })?;
                    content.clear();
                }
                Event::Text(text) => content.push_str(&text),
                Event::CData(text) => content.push_str(&text),
                Event::GeneralRef(reference) => {
                    content.push(reference.resolve_char_ref().ok().flatten().unwrap_or('&'));
                }
                Event::Eof if depth > 0 => {
                    return Err(ReadError::at_line(
                        line,
                        "the XML is cut short; download it again",
                    ));
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn open(&mut self, name: &str) {
        match name {
            "TimeSeries" => self.series = TimeSeries::default(),
            "Period" => self.period = Period::default(),
            "Point" => {
                self.position = None;
                self.price = None;
            }
            _ => {}
        }
    }

    fn close(&mut self, element: &Element) -> Result<()> {
        match element.name {
            "start" => self.period.start = Some(element.instant()?),
            "end" => self.period.end = Some(element.instant()?),
            "position" => self.position = Some(element.number()?),
            "price.amount" => self.price = Some(element.number()?),
            "curveType" => self.series.points_hold = element.content == "A03",
            "text" => self.reason = Some(element.content.to_owned()),
            "Point" => self.close_point(element.line)?,
            "Period" => self.close_period(element.line)?,
            name => match LABELS.iter().position(|&(label, _)| label == name) {
                // A bare number could not be told from others by `--select`.
                Some(SEQUENCE) => {
                    self.series.labels[SEQUENCE] = format!("Sequence {}", element.content)
                }
                Some(index) => self.series.labels[index] = element.content.to_owned(),
                None => {}
            },
        }
        Ok(())
    }

    fn close_point(&mut self, line: usize) -> Result<()> {
        let Some((position, price)) = self.position.zip(self.price) else {
            let complaint =
                "a `Point` needs a `position` and a `price.amount`; ask for document type A44";
            return Err(ReadError::at_line(line, complaint));
        };
        self.period.points.push(Point {
            position,
            price,
            line,
        });
        Ok(())
    }

    fn close_period(&mut self, line: usize) -> Result<()> {
        let Period {
            start,
            end,
            mut points,
        } = std::mem::take(&mut self.period);
        let step = resolution(&self.series.labels[RESOLUTION]);
        let (Some(start), Some(end), Some(step)) = (start, end, step) else {
            let complaint =
                "a `Period` needs a start, an end and a resolution such as PT15M; correct it";
            return Err(ReadError::at_line(line, complaint));
        };
        let last = step_count(end - start, step, line)?;
        points.sort_by_key(|point| point.position);
        if let Some(Point { position, line, .. }) = points
            .iter()
            .find(|point| !(1..=last).contains(&point.position))
        {
            let complaint =
                format!("position {position} is outside its period's 1 to {last}; correct it");
            return Err(ReadError::at_line(*line, complaint));
        }
        let steps = Steps { start, step };
        for (index, point) in points.iter().enumerate() {
            let next = points.get(index + 1).map_or(last + 1, |next| next.position);
            self.push_point(point, next, steps)?;
        }
        Ok(())
    }

    /// Adds a point's row. If points hold, it adds one for each position before `next` too.
    fn push_point(&mut self, point: &Point, next: i32, steps: Steps) -> Result<()> {
        let omitted = if self.series.points_hold {
            (next - point.position - 1).max(0)
        } else {
            0
        };
        self.omitted_points += omitted as usize;
        within(self.omitted_points, MAX_OMITTED_POINTS, "omitted points")?;
        for position in point.position..=point.position + omitted {
            let end = steps.start + steps.step * position;
            let start = end - steps.step;
            let cells = [stamp(start), stamp(end), unambiguous(point.price)];
            let origin = Origin::new(0, point.line);
            self.grid
                .push(origin, cells.iter().chain(&self.series.labels))?;
        }
        Ok(())
    }
}

impl Element<'_> {
    fn number<T: FromStr>(&self) -> Result<T> {
        self.content.parse().map_err(|_| self.invalid())
    }

    fn instant(&self) -> Result<Time> {
        let without_seconds = NaiveDateTime::parse_from_str(self.content, "%Y-%m-%dT%H:%MZ");
        let time = without_seconds
            .map(|time| time.and_utc())
            .or_else(|_| self.content.parse());
        time.ok()
            .filter(|time| YEARS.contains(&time.year()))
            .ok_or_else(|| self.invalid())
    }

    fn invalid(&self) -> ReadError {
        let content = quoted(self.content);
        ReadError::at_line(
            self.line,
            format_args!("{content} is not a valid `{}`; correct it", self.name),
        )
    }
}

fn step_count(length: TimeDelta, step: TimeDelta, line: usize) -> Result<i32> {
    let seconds = length.num_seconds();
    if seconds <= 0 || seconds % step.num_seconds() != 0 {
        let complaint = "this `Period` is not a whole number of its resolution; correct it";
        return Err(ReadError::at_line(line, complaint));
    }
    let count = seconds / step.num_seconds();
    within(count as usize, MAX_ROWS, "rows")?;
    Ok(count as i32)
}

/// `PT15M`, `PT1H` or `P1D`.
fn resolution(text: &str) -> Option<TimeDelta> {
    let units = [("PT", 'M', 1), ("PT", 'H', 60), ("P", 'D', 1440)];
    units.into_iter().find_map(|(prefix, unit, minutes)| {
        let count: u16 = text
            .strip_prefix(prefix)?
            .strip_suffix(unit)?
            .parse()
            .ok()?;
        (count > 0).then(|| TimeDelta::minutes(i64::from(count) * minutes))
    })
}
