//! A block of rows with its own header: a sheet, a stretch of one, or a list in JSON.

use super::blocks;
use super::frame::Frame;
use crate::cell::{Name, words};
use crate::error::Result;
use crate::limits::{MAX_CELLS, MAX_TABLES, within};
use crate::source::{Format, Grid, RowId};
use crate::unit::Unit;

/// Every part of a sheet copies the titles at its top, so they are kept few and short.
const MOST_SHEET_TITLES: usize = 8;
const LONGEST_TITLE: usize = 300;

pub struct Part<'a> {
    pub sheet: &'a str,
    pub frame: Frame,
    /// The titles at the top of the sheet, if this part stands further down.
    pub sheet_titles: Vec<String>,
}

/// The parts of a file, in its order.
pub fn find_all(grid: &Grid) -> Result<Vec<Part<'_>>> {
    let mut parts: Vec<Part> = Vec::new();
    let mut cells = 0;
    for sheet in grid.rows_by_sheet() {
        let first_of_sheet = parts.len();
        let may_hold_several = matches!(grid.format, Format::Delimited(_) | Format::Workbook);
        let blocks = if may_hold_several {
            blocks::split(grid, sheet)
        } else {
            Vec::from([sheet])
        };
        within(parts.len() + blocks.len(), MAX_TABLES, "tables")?;
        for block in blocks {
            let sheet = grid.sheet_name(block.start);
            let Some(frame) = Frame::find(grid, block)? else {
                continue;
            };
            // Short rows cost nothing in the grid, but every step from here walks whole columns.
            cells += frame.rows.len() * frame.headings.len();
            within(cells, MAX_CELLS, "cells")?;
            let top = parts
                .get(first_of_sheet)
                .map_or(&[][..], |top| &top.frame.titles);
            let sheet_titles = top
                .iter()
                .take(MOST_SHEET_TITLES)
                .map(|title| title.chars().take(LONGEST_TITLE).collect())
                .collect();
            parts.push(Part {
                sheet,
                frame,
                sheet_titles,
            });
        }
    }
    Ok(parts)
}

impl Part<'_> {
    pub fn first_row(&self) -> RowId {
        self.frame.rows[0]
    }

    pub fn title(&self) -> &str {
        self.frame.titles.last().map_or("", String::as_str)
    }

    /// What parts of one table have in common: the name and position of each named column.
    pub fn header_key(&self) -> Vec<(usize, String)> {
        let names = self
            .frame
            .headings
            .iter()
            .map(|heading| heading.name().joined().to_owned());
        names
            .enumerate()
            .filter(|(_, name)| !name.is_empty())
            .collect()
    }

    /// Whether a selection names one of its columns or values.
    pub fn mentions(&self, grid: &Grid, wanted: &str, name: &Name) -> bool {
        let qualifier = wanted.split_once('=').map(|(title, _)| Name::new(title));
        let names_column = |heading: Name| heading.contains(qualifier.as_ref().unwrap_or(name));
        let is_value =
            |cell: &str| cell.eq_ignore_ascii_case(wanted) && cell.contains(char::is_alphabetic);
        self.frame
            .headings
            .iter()
            .any(|heading| names_column(heading.name()))
            || self
                .frame
                .rows
                .iter()
                .any(|&row| grid.cells(row).any(is_value))
    }

    /// The names of its sheet and its title.
    fn labels(&self) -> [Name; 2] {
        [self.sheet, self.title()].map(Name::new)
    }

    pub fn is_called_forecast(&self) -> bool {
        let is_forecast = |label: &Name| label.has(words::FORECAST) && !label.has("*actual and");
        self.labels().iter().any(is_forecast)
    }

    pub fn is_called_volume(&self) -> bool {
        let labels = self.labels();
        let headings = self
            .frame
            .headings
            .iter()
            .flat_map(|heading| [&heading.title, &heading.detail]);
        let mut texts = headings
            .map(String::as_str)
            .chain([self.sheet, self.title()]);
        let is_priced =
            |text: &str| Name::new(text).has(words::MONEY) || Unit::named_in(text).is_whole();
        labels.iter().any(|label| label.has(words::VOLUME)) && !texts.any(is_priced)
    }
}
