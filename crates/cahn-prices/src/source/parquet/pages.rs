//! Unpacks the pages of a column.
//!
//! The library is given the pages as if they were not compressed, and they are unpacked here. That
//! keeps them within the file's allowance, and needs no codec that is written in C.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use ruzstd::decoding::StreamingDecoder;

use crate::error::{ReadError, Result};
use crate::limits::{Allowance, MAX_ROWS};

/// The allowance of all a file's columns. The library wants readers that own what they use.
#[derive(Clone)]
pub struct SharedAllowance(Arc<Mutex<Allowance>>);

impl SharedAllowance {
    pub fn new(allowance: Allowance) -> Self {
        Self(Arc::new(Mutex::new(allowance)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Allowance> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The pages of one column in one group of rows.
pub struct Pages {
    packed: SerializedPageReader<Bytes>,
    compression: Compression,
    allowance: SharedAllowance,
}

impl Pages {
    pub fn open(
        file: &Bytes,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        allowance: SharedAllowance,
    ) -> Result<Self> {
        let start = chunk
            .dictionary_page_offset()
            .unwrap_or(chunk.data_page_offset());
        if start < 0 || !(0..=file.len() as i64).contains(&chunk.compressed_size()) {
            return Err(ReadError::damaged("a column lies outside it"));
        }
        let as_stored = chunk
            .clone()
            .into_builder()
            .set_compression(Compression::UNCOMPRESSED);
        let as_stored = as_stored.build().map_err(refusal)?;
        let packed = SerializedPageReader::new(Arc::new(file.clone()), &as_stored, rows, None)
            .map_err(refusal)?;
        Ok(Self {
            packed,
            compression: chunk.compression(),
            allowance,
        })
    }

    fn unpack_page(&self, page: &mut Page) -> Result<()> {
        match page {
            Page::DataPage { buf, .. } => *buf = self.unpack(buf, 0)?,
            Page::DataPageV2 {
                is_compressed: false,
                ..
            } => {}
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                ..
            } => {
                // The levels stand before the values, and are never compressed.
                let levels = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                *buf = self.unpack(buf, levels)?;
            }
            Page::DictionaryPage {
                buf, num_values, ..
            } => {
                *buf = self.unpack(buf, 0)?;
                // The library makes room for as many values as the page claims.
                if *num_values as usize > buf.len().min(MAX_ROWS) {
                    return Err(ReadError::damaged("a dictionary is shorter than it claims"));
                }
            }
        }
        Ok(())
    }

    /// Unpacks all but the first `kept` bytes.
    fn unpack(&self, page: &Bytes, kept: usize) -> Result<Bytes> {
        let Some((levels, packed)) = page.split_at_checked(kept) else {
            return Err(ReadError::damaged("a page is shorter than it claims"));
        };
        let mut allowance = self.allowance.lock();
        let mut output = levels.to_vec();
        match self.compression {
            Compression::UNCOMPRESSED => return Ok(page.clone()),
            _ if packed.is_empty() => {}
            Compression::SNAPPY => {
                let length = snap::raw::decompress_len(packed).map_err(ReadError::damaged)?;
                allowance.spend(length)?;
                output.resize(kept + length, 0);
                snap::raw::Decoder::new()
                    .decompress(packed, &mut output[kept..])
                    .map_err(ReadError::damaged)?;
            }
            Compression::GZIP(_) => allowance.unpack(MultiGzDecoder::new(packed), &mut output)?,
            Compression::ZSTD(_) => {
                let decoder = StreamingDecoder::new(packed).map_err(ReadError::damaged)?;
                allowance.unpack(decoder, &mut output)?;
            }
            Compression::LZO | Compression::BROTLI(_) | Compression::LZ4 | Compression::LZ4_RAW => {
                return Err(ReadError::new(
                    "the Parquet file is compressed with Brotli, LZ4 or LZO; save it with \
                     Snappy, Zstandard or gzip",
                ));
            }
        }
        Ok(output.into())
    }
}

/// The library's error, or the reader's own that it passed on.
pub fn refusal(error: ParquetError) -> ReadError {
    match error {
        ParquetError::External(cause) => match cause.downcast::<ReadError>() {
            Ok(own) => *own,
            Err(cause) => ReadError::damaged(cause),
        },
        other => ReadError::damaged(other),
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>, ParquetError> {
        let Some(mut page) = self.packed.get_next_page()? else {
            return Ok(None);
        };
        self.unpack_page(&mut page)
            .map_err(|error| ParquetError::External(error.into()))?;
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>, ParquetError> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<(), ParquetError> {
        self.packed.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
