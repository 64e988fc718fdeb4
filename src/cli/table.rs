//! Aligned tables and numbers, for people to read.

use std::fmt;

use cahn_text::printable;
pub(crate) use cahn_text::{amount, money};

const LONGEST_CELL: usize = 200;

/// A table that leaves out its empty columns.
pub(crate) struct Table {
    right_aligned: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A heading that starts with `>` aligns its column to the right.
    pub(crate) fn new(headings: &[&str]) -> Self {
        Self {
            right_aligned: headings
                .iter()
                .map(|heading| heading.starts_with('>'))
                .collect(),
            rows: vec![
                headings
                    .iter()
                    .map(|heading| heading.trim_start_matches('>').into())
                    .collect(),
            ],
        }
    }

    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(
            cells
                .into_iter()
                .map(|cell| printable(&cell, LONGEST_CELL))
                .collect(),
        );
    }

    /// A column's width, or `None` if it has nothing but its heading.
    fn width(&self, column: usize) -> Option<usize> {
        let mut widths = self
            .rows
            .iter()
            .map(|row| row.get(column).map_or(0, |cell| cell.chars().count()));
        let heading = widths.next()?;
        let widest = widths.max().filter(|&widest| widest > 0)?;
        Some(widest.max(heading))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = 0..self.right_aligned.len();
        let widths: Vec<_> = columns.map(|column| self.width(column)).collect();
        for row in &self.rows {
            let mut cells = Vec::new();
            for ((cell, width), &is_right) in row.iter().zip(&widths).zip(&self.right_aligned) {
                match width {
                    Some(width) if is_right => cells.push(format!("{cell:>width$}")),
                    Some(width) => cells.push(format!("{cell:<width$}")),
                    None => {}
                }
            }
            writeln!(formatter, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_align_and_empty_ones_go() {
        let mut table = Table::new(&["name", "note", ">stock"]);
        table.row(["a\nb".into(), String::new(), "7".into()]);
        assert_eq!(table.to_string(), "name  stock\na\\nb      7\n");
    }
}
