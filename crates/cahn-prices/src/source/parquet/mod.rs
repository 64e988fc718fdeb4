//! Parquet files.

mod column;
mod pages;

use bytes::Bytes;
use column::Cells;
use pages::{Pages, SharedAllowance, refusal};
use parquet::basic::LogicalType;
use parquet::file::metadata::{ParquetMetaDataReader, RowGroupMetaData};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::grid::{Format, Grid, Origin};
use crate::error::{ReadError, Result, listed};
use crate::limits::{Allowance, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, within};

/// Columns are turned into rows this many cells at a time.
const BATCH_CELLS: usize = 1 << 16;
/// The room that is made for each cell's text. A time takes 20 bytes, and a price about 8.
const USUAL_CELL_BYTES: usize = 14;

pub fn read(bytes: Vec<u8>, allowance: &mut Allowance, notes: &mut Vec<String>) -> Result<Grid> {
    let file = Bytes::from(bytes);
    let metadata = ParquetMetaDataReader::new()
        .parse_and_finish(&file)
        .map_err(refusal)?;
    notes.push("a Parquet file".to_owned());
    let schema = metadata.file_metadata().schema_descr();
    let columns = readable_columns(schema, notes)?;
    let rows = metadata.row_groups().iter().try_fold(0, |rows, group| {
        let rows = row_count(group)?.saturating_add(rows);
        within(rows, MAX_ROWS, "rows").map(|()| rows)
    })?;
    let cells = (rows + 1) * columns.len();
    within(cells, MAX_CELLS, "cells")?;

    let mut table = Transposer {
        file,
        grid: Grid::new(Format::Parquet),
        allowance: SharedAllowance::new(allowance.clone()),
        rows_read: 0,
    };
    table
        .grid
        .reserve(rows + 1, cells, cells * USUAL_CELL_BYTES);
    let header = columns
        .iter()
        .map(|&index| schema.column(index).path().string());
    table.grid.push(Origin::default(), header)?;
    for group in metadata.row_groups() {
        table.add(group, &columns)?;
    }
    *allowance = table.allowance.lock().clone();
    Ok(table.grid)
}

/// The positions of the columns that have one value in each row.
fn readable_columns(schema: &SchemaDescriptor, notes: &mut Vec<String>) -> Result<Vec<usize>> {
    within(schema.num_columns(), MAX_COLUMNS, "columns")?;
    let (readable, others): (Vec<usize>, Vec<usize>) =
        (0..schema.num_columns()).partition(|&index| is_readable(&schema.column(index)));
    let names = listed(
        others
            .iter()
            .map(|&index| schema.column(index).path().string()),
    );
    if readable.is_empty() {
        return Err(ReadError::new(
            "no column of the Parquet file has one value in each row; save it with a row for \
             each price",
        ));
    }
    if !others.is_empty() {
        notes.push(format!(
            "passed over columns of lists or of 16-bit numbers: {names}"
        ));
    }
    Ok(readable)
}

fn is_readable(column: &ColumnDescriptor) -> bool {
    column.max_rep_level() == 0 && column.logical_type_ref() != Some(&LogicalType::Float16)
}

fn row_count(group: &RowGroupMetaData) -> Result<usize> {
    usize::try_from(group.num_rows()).map_err(ReadError::damaged)
}

/// Turns a file's columns into a grid's rows.
struct Transposer {
    file: Bytes,
    grid: Grid,
    allowance: SharedAllowance,
    rows_read: usize,
}

impl Transposer {
    fn add(&mut self, group: &RowGroupMetaData, columns: &[usize]) -> Result<()> {
        let mut rows_left = row_count(group)?;
        let mut readers = Vec::new();
        for &index in columns {
            let chunk = group
                .columns()
                .get(index)
                .ok_or_else(|| ReadError::damaged("a column is missing"))?;
            let pages = Pages::open(&self.file, chunk, rows_left, self.allowance.clone())?;
            readers.push(Cells::new(chunk.column_descr_ptr(), pages));
        }
        while rows_left > 0 {
            let count = rows_left.min(BATCH_CELLS / columns.len());
            let batch: Vec<Vec<String>> = readers
                .iter_mut()
                .map(|cells| cells.take(count))
                .collect::<Result<_>>()?;
            for row in 0..count {
                self.rows_read += 1;
                self.grid.push(
                    Origin::new(0, self.rows_read),
                    batch.iter().map(|cells| &cells[row]),
                )?;
            }
            rows_left -= count;
        }
        Ok(())
    }
}
