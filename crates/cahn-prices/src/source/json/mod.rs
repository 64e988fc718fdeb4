//! JSON and JSON Lines, as price APIs and data frames write them.
//!
//! Every list in the document becomes a sheet, and the sheets are then chosen from as a workbook's
//! are. A list may take four shapes:
//!
//! | shape | example |
//! |---|---|
//! | records | `[{"time": …, "price": …}, …]` |
//! | rows | `[[time, price], …]`, perhaps beside `"columns": [names]` |
//! | columns | `{"time": […], "price": […]}` |
//! | values by time | `{"2024-01-15T10:00Z": 81.5, …}` |

mod node;
mod sheets;

use std::borrow::Cow;

use cahn_text::{printable, quoted};
use node::{Members, Node, cell_text, is_scalar};
use serde_json::value::RawValue;
use sheets::{Field, Sheets};

use super::grid::{Grid, RowId};
use crate::cell::{Name, Spelling, is_number, is_time, is_time_or_contract};
use crate::error::{ReadError, Result};
use crate::limits::{MAX_CELLS, MAX_COLUMNS, MAX_NESTING, within};

/// What the list that is the whole document is called.
pub const TOP_LEVEL: &str = "the top level";
/// Longer text is a description or a licence, and is not repeated in every record below it.
const LONGEST_CONTEXT: usize = 60;
const MOST_CONTEXT: usize = 20;
/// Names are cut to this length, as each is repeated in the names of all that lies within it.
const LONGEST_NAME: usize = 200;
/// The names of a list that names the values in the rows beside it.
const HEADER_NAMES: &str = "columns columnnames fields headers header";

/// The JSON that a text is, below any lines of comment and within any Markdown fence.
pub fn within_text(text: &str) -> Option<&str> {
    let mut rest = text.trim_start();
    while rest.starts_with(['#', '`']) || rest.starts_with("//") {
        rest = rest.split_once('\n')?.1.trim_start();
    }
    // A header may start with a bracket too, as in `[Date]`.
    let first_item = rest.strip_prefix('[').map(str::trim_start);
    let is_json =
        rest.starts_with('{') || first_item.is_some_and(|item| item.starts_with(['{', '[', ']']));
    is_json.then(|| rest.trim_end().trim_end_matches('`'))
}

/// Python writes a missing number as `NaN`, which JSON does not allow.
fn with_nulls(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") {
        return text.into();
    }
    let mut mended = String::with_capacity(text.len());
    for (index, piece) in text.split("NaN").enumerate() {
        if index > 0 {
            let is_value = mended.trim_end().ends_with([':', ',', '[']);
            mended.push_str(if is_value { "null" } else { "NaN" });
        }
        mended.push_str(piece);
    }
    mended.into()
}

pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Grid> {
    within(text.matches(',').count(), MAX_CELLS, "cells")?;
    let text = &*with_nulls(text);
    let mut sheets = Sheets::new();
    // A document is one value, and JSON Lines has one on each line.
    for value in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        let value = value.map_err(|error| {
            let error = printable(&error.to_string(), 200);
            ReadError::new(format_args!(
                "the JSON is faulty ({error}); correct it, or download it again"
            ))
        })?;
        Scope::default().read(Node::open(value)?, &mut sheets)?;
    }
    let grid = sheets.finish()?;
    if !grid.rows().any(|row| may_be_priced(&grid, row)) {
        let start = quoted(text.trim_start());
        return Err(ReadError::new(format_args!(
            "the JSON holds no list of times and prices, and begins {start}; check the request"
        )));
    }
    notes.push("JSON".to_owned());
    Ok(grid)
}

/// Whether a row has a number, and beside it a time, a contract or another number.
fn may_be_priced(grid: &Grid, row: RowId) -> bool {
    let telling = grid
        .cells(row)
        .filter(|cell| is_number(cell) || is_time_or_contract(cell));
    telling.count() > 1 && grid.cells(row).any(is_number)
}

/// Where in the document a value stands.
#[derive(Default)]
struct Scope<'a> {
    /// The names that lead to it, joined by points. A list's items share the list's path.
    path: String,
    /// The short texts in the objects around it, such as a bidding zone or a unit.
    context: Vec<Field<'a>>,
    depth: usize,
}

/// An object, with the objects inside it spread out.
#[derive(Default)]
struct Spread<'a> {
    fields: Vec<Field<'a>>,
    /// Lists of scalars.
    columns: Vec<(String, Vec<&'a RawValue>)>,
    /// Lists of lists or of objects, and objects of values by time.
    lists: Vec<(String, Node<'a>)>,
}

impl<'a> Scope<'a> {
    fn read(&self, node: Node<'a>, sheets: &mut Sheets) -> Result<()> {
        match node {
            Node::Scalar(_) => Ok(()),
            Node::Object(members) if is_keyed_by_time(&members) => {
                self.read_by_time(members, sheets)
            }
            Node::Object(members) if is_numbered(&members) && !is_keyed_by_row(&members) => {
                let records = members.into_iter().map(|(_, record)| record).collect();
                self.read(Node::List(records), sheets)
            }
            Node::Object(members) => self.read_object(members, Vec::new(), sheets),
            Node::List(items) if items.iter().all(|item| is_scalar(item)) => {
                sheets.push_row(&self.path, items.into_iter().map(cell_text))
            }
            Node::List(items) => {
                let inner = self.inner("", &[])?;
                items
                    .into_iter()
                    .try_for_each(|item| inner.read(Node::open(item)?, sheets))
            }
        }
    }

    /// The scope of a member called `name`, in an object that has these fields.
    fn inner(&self, name: &str, fields: &[Field<'a>]) -> Result<Self> {
        within(self.depth + 1, MAX_NESTING, "levels of JSON")?;
        // A number above a list, such as an average or a count, says nothing of each record.
        let texts = fields.iter().filter(|field| {
            (1..=LONGEST_CONTEXT).contains(&field.text.len()) && !is_number(&field.text)
        });
        Ok(Self {
            path: joined(&self.path, name),
            context: self
                .context
                .iter()
                .chain(texts.take(MOST_CONTEXT))
                .cloned()
                .collect(),
            depth: self.depth + 1,
        })
    }

    fn read_by_time(&self, members: Members<'a>, sheets: &mut Sheets) -> Result<()> {
        let value_name = self
            .path
            .rsplit('.')
            .next()
            .filter(|name| !name.is_empty())
            .unwrap_or("value");
        for (key, value) in members {
            let time = Field {
                name: "time".to_owned(),
                text: key.into(),
            };
            match Node::open(value)? {
                Node::Scalar(text) => {
                    let value = Field {
                        name: value_name.to_owned(),
                        text,
                    };
                    sheets.push_record(&self.path, &[time, value], &self.context)?;
                }
                Node::Object(inner) if !is_keyed_by_time(&inner) => {
                    self.inner("", &[])?
                        .read_object(inner, vec![time], sheets)?;
                }
                day => {
                    let date = Field {
                        name: "date".to_owned(),
                        ..time
                    };
                    self.inner("", &[date])?.read(day, sheets)?;
                }
            }
        }
        Ok(())
    }

    fn read_object(
        &self,
        members: Members<'a>,
        fields: Vec<Field<'a>>,
        sheets: &mut Sheets,
    ) -> Result<()> {
        let mut spread = Spread {
            fields,
            ..Spread::default()
        };
        spread.add(members, "", self.depth)?;
        // The outermost object of a reply only describes the lists in it.
        let is_envelope =
            self.depth == 0 && !(spread.lists.is_empty() && spread.columns.is_empty());
        if !is_envelope {
            sheets.push_record(&self.path, &spread.fields, &self.context)?;
        }
        let header = spread.header()?;
        for (name, list) in std::mem::take(&mut spread.lists) {
            let inner = self.inner(&name, &spread.fields)?;
            match (list, &header) {
                (Node::List(rows), Some(header))
                    if rows.iter().all(|row| row.get().starts_with('[')) =>
                {
                    inner.read_rows(&rows, header, spread.index(rows.len()), sheets)?;
                }
                (list, _) => inner.read(list, sheets)?,
            }
        }
        if spread.columns.len() > 1 {
            self.inner("", &spread.fields)?
                .read_columns(&spread.columns, sheets)?;
        }
        Ok(())
    }

    /// Rows whose values are named by `header`. pandas keeps their times apart, in an `index`.
    fn read_rows(
        &self,
        rows: &[&'a RawValue],
        header: &[String],
        index: Option<&[&'a RawValue]>,
        sheets: &mut Sheets,
    ) -> Result<()> {
        for (position, row) in rows.iter().enumerate() {
            let Node::List(values) = Node::open(row)? else {
                continue;
            };
            if values.len() != header.len() {
                return Err(ReadError::at(
                    format_args!("record {} of {}", position + 1, quoted(&self.path)),
                    format_args!(
                        "the row has {} values for {} names; correct it",
                        values.len(),
                        header.len()
                    ),
                ));
            }
            let mut fields: Vec<Field> = index
                .iter()
                .map(|index| field("index", index[position]))
                .collect();
            fields.extend(
                header
                    .iter()
                    .zip(values)
                    .map(|(name, value)| field(name, value)),
            );
            sheets.push_record(&self.path, &fields, &self.context)?;
        }
        Ok(())
    }

    /// The longest lists of scalars are the columns of one table. A shorter list of numbers could
    /// not be lined up with them.
    fn read_columns(
        &self,
        lists: &[(String, Vec<&'a RawValue>)],
        sheets: &mut Sheets,
    ) -> Result<()> {
        let length = lists
            .iter()
            .map(|(_, values)| values.len())
            .max()
            .unwrap_or(0);
        let (columns, shorter): (Vec<_>, Vec<_>) =
            lists.iter().partition(|(_, values)| values.len() == length);
        let is_series =
            |values: &[&RawValue]| values.len() * 2 > length && is_number(&cell_text(values[0]));
        if let Some((name, values)) = shorter.into_iter().find(|(_, values)| is_series(values)) {
            return Err(ReadError::new(format_args!(
                "the list {} has {} values and {} has {length}; download the file again",
                quoted(name),
                values.len(),
                quoted(&columns[0].0)
            )));
        }
        for position in 0..length {
            let fields: Vec<Field> = columns
                .iter()
                .map(|(name, values)| field(name, values[position]))
                .collect();
            sheets.push_record(&self.path, &fields, &self.context)?;
        }
        Ok(())
    }
}

impl<'a> Spread<'a> {
    fn add(&mut self, members: Members<'a>, prefix: &str, depth: usize) -> Result<()> {
        within(depth + 1, MAX_NESTING, "levels of JSON")?;
        for (key, value) in members {
            within(
                self.fields.len() + self.columns.len() + self.lists.len(),
                MAX_COLUMNS,
                "columns",
            )?;
            let name = joined(prefix, &key);
            match Node::open(value)? {
                Node::Scalar(text) => self.fields.push(Field { name, text }),
                Node::List(items) if items.is_empty() => {}
                Node::List(items) if items.iter().all(|item| is_scalar(item)) => {
                    self.columns.push((name, items))
                }
                Node::Object(inner) if is_keyed_by_time(&inner) => {
                    self.lists.push((name, Node::Object(inner)))
                }
                Node::Object(inner) if is_keyed_by_row(&inner) => {
                    self.columns
                        .push((name, inner.into_iter().map(|(_, value)| value).collect()));
                }
                Node::Object(inner) => self.add(inner, &name, depth + 1)?,
                list @ Node::List(_) => self.lists.push((name, list)),
            }
        }
        Ok(())
    }

    /// Takes out the names of the values in rows: strings, or objects that each have a `name`.
    fn header(&mut self) -> Result<Option<Vec<String>>> {
        if self.lists.is_empty() {
            return Ok(None);
        }
        let is_header =
            |name: &str| Name::new(name.rsplit('.').next().unwrap_or(name)).is(HEADER_NAMES);
        if let Some(position) = self.columns.iter().position(|(name, _)| is_header(name)) {
            let (_, names) = self.columns.remove(position);
            return Ok(Some(
                names
                    .into_iter()
                    .map(|name| cell_text(name).into_owned())
                    .collect(),
            ));
        }
        let Some((_, Node::List(descriptions))) =
            self.lists.iter().find(|(name, _)| is_header(name))
        else {
            return Ok(None);
        };
        descriptions
            .iter()
            .map(|description| name_in(description))
            .collect()
    }

    fn index(&self, length: usize) -> Option<&[&'a RawValue]> {
        let (_, index) = self
            .columns
            .iter()
            .find(|(name, values)| name == "index" && values.len() == length)?;
        Some(index)
    }
}

fn name_in(description: &RawValue) -> Result<Option<String>> {
    let Node::Object(members) = Node::open(description)? else {
        return Ok(None);
    };
    let name = members.into_iter().find(|(key, _)| key == "name");
    Ok(name.map(|(_, name)| cell_text(name).into_owned()))
}

fn field<'a>(name: &str, value: &'a RawValue) -> Field<'a> {
    Field {
        name: joined("", name),
        text: cell_text(value),
    }
}

fn joined(path: &str, name: &str) -> String {
    let name = &name[..name.floor_char_boundary(LONGEST_NAME)];
    if path.is_empty() || name.is_empty() {
        [path, name].concat()
    } else {
        format!("{path}.{name}")
    }
}

/// A faulty time among the later keys is reported by its record, as in any other table.
fn is_keyed_by_time(members: &Members) -> bool {
    members
        .first()
        .is_some_and(|(key, _)| is_time(key) || Spelling::Epoch.parse(key).is_some())
}

/// pandas writes a column as an object whose keys are the rows' numbers.
fn is_keyed_by_row(members: &Members) -> bool {
    is_numbered(members) && members.iter().all(|(_, value)| is_scalar(value))
}

fn is_numbered(members: &Members) -> bool {
    !members.is_empty() && members.iter().all(|(key, _)| key.parse::<u32>().is_ok())
}
