//! Aligned tables and numbers, for people to read.

use std::fmt;

use cahn_text::printable;
pub(crate) use cahn_text::{amount, money};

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
                .map(|cell| printable(&cell, 200))
                .collect(),
        );
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let mut widths = self
                .rows
                .iter()
                .map(|row| row.get(column).map_or(0, |cell| cell.chars().count()));
            let heading = widths.next()?;
            widths
                .max()
                .filter(|&widest| widest > 0)
                .map(|widest| widest.max(heading))
        };
        let widths: Vec<_> = (0..self.right_aligned.len()).map(width).collect();
        for row in &self.rows {
            let cells = row.iter().zip(&widths).zip(&self.right_aligned).filter_map(
                |((cell, &width), &right)| {
                    width.map(|width| {
                        if right {
                            format!("{cell:>width$}")
                        } else {
                            format!("{cell:<width$}")
                        }
                    })
                },
            );
            writeln!(
                formatter,
                "{}",
                cells.collect::<Vec<_>>().join("  ").trim_end()
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn money_has_cents_and_thousands() {
        assert_eq!(
            [-0.001, 999.994, -1234.5, 8_019_787.21].map(money),
            ["0.00", "999.99", "-1,234.50", "8,019,787.21"]
        );
    }

    #[test]
    fn columns_align_and_empty_ones_go() {
        let mut table = Table::new(&["name", "note", ">stock"]);
        table.row(["a\nb".into(), String::new(), "7".into()]);
        assert_eq!(table.to_string(), "name  stock\na\\nb      7\n");
    }
}
