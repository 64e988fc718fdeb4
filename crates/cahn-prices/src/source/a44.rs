//! ENTSO-E's price document (A44), laid out as a table so that it is selected from and checked like any other.

use cahn_text::quoted;
use cahn_time::stamp;
use chrono::{DateTime, NaiveDateTime, TimeDelta, Utc};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::grid::{Grid, MAX_ROWS, Origin, within};
use crate::cell::unambiguous;
use crate::error::{ReadError, Result, counted};

/// The document itself is five deep.
const MAX_DEPTH: usize = 32;
/// One point may stand for any number, so that a few lines could fill the memory.
const MAX_OMITTED: usize = 500_000;

/// The elements that tell one time series from another, and the columns that they become.
const LABELS: [(&str, &str); 6] = [
    ("resolution", "resolution"),
    ("in_Domain.mRID", "zone"),
    ("currency_Unit.name", "currency"),
    ("contract_MarketAgreement.type", "market"),
    ("auction.type", "kind"),
    (
        "classificationSequence_AttributeInstanceComponent.position",
        "market sequence",
    ),
];

/// What has been read of the open `TimeSeries`, `Period` and `Point`.
#[derive(Default)]
struct Document {
    grid: Grid,
    labels: [String; LABELS.len()],
    /// Under curve type A03, a point holds until the next one.
    points_hold: bool,
    start: Option<DateTime<Utc>>,
    end: Option<DateTime<Utc>>,
    points: Vec<Point>,
    position: Option<i32>,
    price: Option<f64>,
    omitted: usize,
    reason: Option<String>,
}

struct Point {
    position: i32,
    price: f64,
    line: usize,
}

pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Grid> {
    if !text.contains("_MarketDocument") {
        return Err(ReadError::new(
            "the file is HTML or XML, but not ENTSO-E's price document; download it as CSV",
        ));
    }
    let mut document = Document::default();
    let header = ["start", "end", "price"]
        .into_iter()
        .chain(LABELS.map(|(_, column)| column));
    document.grid.push(Origin { sheet: 0, line: 1 }, header)?;
    document.parse(text)?;
    if document.grid.rows().len() == 1 {
        let reason = document
            .reason
            .map(|reason| format!(" and says {}", quoted(&reason)))
            .unwrap_or_default();
        return Err(ReadError::new(format_args!(
            "the document holds no prices{reason}; ask for document type A44"
        )));
    }
    notes.push("ENTSO-E's price document (A44)".to_owned());
    if document.omitted > 0 {
        notes.push(format!(
            "filled {} with the price before (curve type A03)",
            counted(document.omitted, "omitted point")
        ));
    }
    Ok(document.grid)
}

impl Document {
    fn parse(&mut self, text: &str) -> Result<()> {
        let mut reader = Reader::from_str(text);
        let (mut content, mut line, mut depth) = (String::new(), 1, 0_usize);
        loop {
            let from = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| {
                at(
                    line,
                    format_args!(
                        "the XML is faulty ({}); download it again",
                        quoted(&error.to_string())
                    ),
                )
            })?;
            let passed = text
                .as_bytes()
                .get(from..reader.buffer_position() as usize)
                .unwrap_or_default();
            line += passed.iter().filter(|&&byte| byte == b'\n').count();
            match event {
                Event::Start(element) => {
                    depth += 1;
                    within(depth, MAX_DEPTH, "levels of XML")?;
                    content.clear();
                    self.open(element.local_name().as_ref());
                }
                Event::End(element) => {
                    depth = depth.saturating_sub(1);
                    self.close(element.local_name().as_ref(), content.trim(), line)?;
                    content.clear();
                }
                Event::Text(text) => content.push_str(&text),
                Event::CData(text) => content.push_str(&text),
                Event::GeneralRef(reference) => {
                    content.push(reference.resolve_char_ref().ok().flatten().unwrap_or('&'))
                }
                Event::Eof if depth > 0 => {
                    return Err(at(line, "the XML is cut short; download it again"));
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn open(&mut self, element: &str) {
        match element {
            "TimeSeries" => (self.labels, self.points_hold) = Default::default(),
            "Period" => (self.start, self.end, self.points) = Default::default(),
            "Point" => (self.position, self.price) = Default::default(),
            _ => {}
        }
    }

    fn close(&mut self, element: &str, content: &str, line: usize) -> Result<()> {
        let invalid = || {
            at(
                line,
                format_args!("{} is not a valid `{element}`; correct it", quoted(content)),
            )
        };
        match element {
            "start" => self.start = Some(instant(content).ok_or_else(invalid)?),
            "end" => self.end = Some(instant(content).ok_or_else(invalid)?),
            "position" => self.position = Some(content.parse().map_err(|_| invalid())?),
            "price.amount" => self.price = Some(content.parse().map_err(|_| invalid())?),
            "curveType" => self.points_hold = content == "A03",
            "text" => self.reason = Some(content.to_owned()),
            "Point" => match (self.position, self.price) {
                (Some(position), Some(price)) => self.points.push(Point {
                    position,
                    price,
                    line,
                }),
                _ => {
                    return Err(at(
                        line,
                        "a `Point` needs a `position` and a `price.amount`; ask for document type A44",
                    ));
                }
            },
            "Period" => self.close_period(line)?,
            _ => {
                if let Some(index) = LABELS.iter().position(|&(name, _)| name == element) {
                    let is_sequence = LABELS[index].1.ends_with("sequence");
                    self.labels[index] = if is_sequence {
                        format!("Sequence {content}")
                    } else {
                        content.to_owned()
                    };
                }
            }
        }
        Ok(())
    }

    fn close_period(&mut self, line: usize) -> Result<()> {
        let (Some(start), Some(end), Some(step)) =
            (self.start, self.end, resolution(&self.labels[0]))
        else {
            return Err(at(
                line,
                "a `Period` needs a start, an end and a resolution such as PT15M; correct it",
            ));
        };
        let (length, step_seconds) = ((end - start).num_seconds(), step.num_seconds());
        if length <= 0 || length % step_seconds != 0 {
            return Err(at(
                line,
                "this `Period` is not a whole number of its resolution; correct it",
            ));
        }
        within((length / step_seconds) as usize, MAX_ROWS, "rows")?;
        let last = (length / step_seconds) as i32;
        self.points.sort_by_key(|point| point.position);
        if let Some(Point { position, line, .. }) = self
            .points
            .iter()
            .find(|point| !(1..=last).contains(&point.position))
        {
            return Err(at(
                *line,
                format_args!("position {position} is outside its period's 1 to {last}; correct it"),
            ));
        }
        for (index, point) in self.points.iter().enumerate() {
            let next = self
                .points
                .get(index + 1)
                .map_or(last + 1, |next| next.position);
            let until = if self.points_hold {
                point.position.max(next - 1)
            } else {
                point.position
            };
            self.omitted += (until - point.position) as usize;
            within(self.omitted, MAX_OMITTED, "omitted points")?;
            for position in point.position..=until {
                let end = start + step * position;
                let cells = [stamp(end - step), stamp(end), unambiguous(point.price)];
                let origin = Origin {
                    sheet: 0,
                    line: point.line,
                };
                self.grid
                    .push(origin, cells.iter().chain(&self.labels).map(String::as_str))?;
            }
        }
        Ok(())
    }
}

fn at(line: usize, message: impl std::fmt::Display) -> ReadError {
    ReadError::at(format_args!("line {line}"), message)
}

fn instant(text: &str) -> Option<DateTime<Utc>> {
    let without_seconds =
        NaiveDateTime::parse_from_str(text, "%Y-%m-%dT%H:%MZ").map(|time| time.and_utc());
    without_seconds.or_else(|_| text.parse()).ok()
}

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
