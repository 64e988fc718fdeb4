//! A Parquet column's values, as the text of cells.

use chrono::{DateTime, NaiveDate};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::{Pages, refusal};
use crate::calendar::time_of_day_text;
use crate::cell::unambiguous;
use crate::error::{ReadError, Result};

/// Any number of rows may refer to one long text, and no label needs more than this.
const LONGEST_TEXT: usize = 1_000;
const MILLIS: i64 = 1_000;
const MICROS: i64 = 1_000_000;
const NANOS: i64 = 1_000_000_000;

/// What a column's whole numbers or bytes stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Decimal { scale: i32 },
    Date,
    TimeOfDay { per_second: i64 },
    Timestamp { per_second: i64, is_utc: bool },
}

/// Reads one column of one group of rows.
pub struct Cells {
    reader: ColumnReader,
    meaning: Meaning,
    /// The definition level of a value that is not null.
    present: i16,
}

impl Cells {
    pub fn new(column: ColumnDescPtr, pages: Pages) -> Self {
        Self {
            meaning: Meaning::of(&column),
            present: column.max_def_level(),
            reader: get_column_reader(column, Box::new(pages)),
        }
    }

    /// The next `count` cells.
    pub fn take(&mut self, count: usize) -> Result<Vec<String>> {
        let meaning = self.meaning;
        let batch = Batch {
            count,
            present: self.present,
        };
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => batch.read(reader, bool::to_string),
            ColumnReader::Int32ColumnReader(reader) => {
                batch.read(reader, |&value| meaning.whole(value.into()))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                batch.read(reader, |&value| meaning.whole(value))
            }
            // The old form of a time stamp does not say whether it is in UTC.
            ColumnReader::Int96ColumnReader(reader) => {
                batch.read(reader, |value| timestamp(value.to_seconds(), false))
            }
            ColumnReader::FloatColumnReader(reader) => batch.read(reader, |&value| single(value)),
            ColumnReader::DoubleColumnReader(reader) => {
                batch.read(reader, |&value| unambiguous(value))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch.read(reader, |value| meaning.bytes(value.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch.read(reader, |value| meaning.bytes(value.data()))
            }
        }
    }
}

struct Batch {
    count: usize,
    present: i16,
}

impl Batch {
    fn read<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        text: impl Fn(&T::T) -> String,
    ) -> Result<Vec<String>> {
        let mut levels = Vec::new();
        let mut values = Vec::new();
        let (rows, ..) = reader
            .read_records(self.count, Some(&mut levels), None, &mut values)
            .map_err(refusal)?;
        if rows != self.count {
            return Err(ReadError::damaged("a column has fewer rows than it claims"));
        }
        // Nulls take no place among the values, and a column that allows none has no levels.
        levels.resize(rows, self.present);
        let mut values = values.iter();
        let cells = levels.into_iter().map(|level| {
            let value = if level == self.present {
                values.next()
            } else {
                None
            };
            value.map_or_else(String::new, &text)
        });
        Ok(cells.collect())
    }
}

impl Meaning {
    /// Older writers give only a converted type, whose time stamps are in UTC.
    fn of(column: &ColumnDescriptor) -> Self {
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(stamp)), _) => Self::Timestamp {
                per_second: per_second(&stamp.unit),
                is_utc: stamp.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Time(time)), _) => Self::TimeOfDay {
                per_second: per_second(&time.unit),
            },
            (Some(LogicalType::Date), _) | (_, ConvertedType::DATE) => Self::Date,
            (Some(LogicalType::Decimal(_)), _) | (_, ConvertedType::DECIMAL) => Self::Decimal {
                scale: column.type_scale(),
            },
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Timestamp {
                per_second: MILLIS,
                is_utc: true,
            },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Timestamp {
                per_second: MICROS,
                is_utc: true,
            },
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay { per_second: MILLIS },
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay { per_second: MICROS },
            _ => Self::Plain,
        }
    }

    fn whole(self, value: i64) -> String {
        match self {
            Self::Plain => value.to_string(),
            Self::Decimal { scale } => decimal(value.into(), scale),
            Self::Date => {
                let date = i32::try_from(value)
                    .ok()
                    .and_then(NaiveDate::from_epoch_days);
                date.map_or_else(|| "#DATE!".to_owned(), |date| date.to_string())
            }
            Self::TimeOfDay { per_second } => time_of_day_text(nearest_second(value, per_second)),
            Self::Timestamp { per_second, is_utc } => {
                timestamp(nearest_second(value, per_second), is_utc)
            }
        }
    }

    fn bytes(self, bytes: &[u8]) -> String {
        match self {
            // A decimal is a big-endian number in two's complement.
            Self::Decimal { scale } if (1..=16).contains(&bytes.len()) => {
                let mut padded = [if bytes[0] >= 0x80 { 0xFF } else { 0 }; 16];
                padded[16 - bytes.len()..].copy_from_slice(bytes);
                decimal(i128::from_be_bytes(padded), scale)
            }
            Self::Decimal { .. } => "#NUM!".to_owned(),
            _ => String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST_TEXT)]).into_owned(),
        }
    }
}

fn per_second(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::MILLIS => MILLIS,
        TimeUnit::MICROS => MICROS,
        TimeUnit::NANOS => NANOS,
    }
}

fn nearest_second(count: i64, per_second: i64) -> i64 {
    count.saturating_add(per_second / 2).div_euclid(per_second)
}

fn timestamp(seconds: i64, is_utc: bool) -> String {
    match DateTime::from_timestamp(seconds, 0) {
        Some(time) => format!("{}{}", time.naive_utc(), if is_utc { "Z" } else { "" }),
        None => "#DATE!".to_owned(),
    }
}

fn decimal(digits: i128, scale: i32) -> String {
    let text = format!("{digits}e{}", -i64::from(scale));
    text.parse().map_or(text, unambiguous)
}

/// Goes by way of its shortest spelling, so that 81.3 does not become 81.30000305.
fn single(value: f32) -> String {
    unambiguous(value.to_string().parse().unwrap_or(f64::NAN))
}
