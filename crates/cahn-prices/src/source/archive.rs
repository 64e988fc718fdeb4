//! zip and gzip.

use std::io::{self, Cursor};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

use crate::cell::Name;
use crate::error::{ReadError, Result, listed};
use crate::limits::{Allowance, MAX_ARCHIVE_ENTRIES, within};

/// Entries with these endings, or these words in their names, describe the data.
const DOCUMENT_ENDINGS: [&str; 10] = [
    "pdf", "md", "htm", "html", "doc", "docx", "png", "jpg", "xsd", "db",
];
const DOCUMENT_NAMES: &str = "*readme *licence *license *disclaimer *copyright";

/// How a file holds other files.
#[derive(Clone, Copy)]
pub enum Packing {
    Gzip,
    Zip,
}

impl Packing {
    /// A workbook is a zip archive too, but it is read as one file.
    pub fn of(bytes: &[u8]) -> Result<Option<Self>> {
        if bytes.starts_with(b"\x1F\x8B") {
            return Ok(Some(Self::Gzip));
        }
        if !is_zip(bytes) {
            return Ok(None);
        }
        let names = Archive::open(bytes)?.names;
        let holds = |ending: &str| names.iter().any(|name| name.ends_with(ending));
        if holds("xl/workbook.bin") || (holds("mimetype") && holds("content.xml")) {
            return Err(ReadError::new(
                "the file is an xlsb or ods workbook; save it as xlsx or CSV",
            ));
        }
        Ok((!holds("workbook.xml")).then_some(Self::Zip))
    }
}

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub fn gunzip(bytes: &[u8], allowance: &mut Allowance) -> Result<Vec<u8>> {
    let mut unpacked = Vec::new();
    allowance.unpack(MultiGzDecoder::new(bytes), &mut unpacked)?;
    Ok(unpacked)
}

/// A zip archive.
pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    names: Vec<String>,
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(ReadError::damaged)?;
        within(zip.len(), MAX_ARCHIVE_ENTRIES, "archive entries")?;
        let mut names = Vec::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(ReadError::damaged)?;
            names.push(entry.name().map_err(ReadError::damaged)?.into_owned());
        }
        Ok(Self { zip, names })
    }

    /// Unpacks everything and keeps nothing, before a library that has no limit is given the file.
    pub fn check_unpacked_size(&mut self, allowance: &mut Allowance) -> Result<()> {
        for index in 0..self.zip.len() {
            let entry = self.zip.by_index(index).map_err(ReadError::damaged)?;
            allowance.unpack(entry, &mut io::sink())?;
        }
        Ok(())
    }

    pub fn unpack(&mut self, name: &str, allowance: &mut Allowance) -> Result<Vec<u8>> {
        let index = self.names.iter().position(|other| other == name);
        let index = index.ok_or_else(|| ReadError::damaged("an entry is missing"))?;
        let entry = self.zip.by_index(index).map_err(ReadError::damaged)?;
        let mut unpacked = Vec::new();
        allowance.unpack(entry, &mut unpacked)?;
        Ok(unpacked)
    }

    /// The entries that are selected by name, or else all that hold data. Such selections are
    /// used up.
    pub fn entries_to_read(
        &self,
        select: &mut Vec<String>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<String>> {
        let files: Vec<String> = self
            .names
            .iter()
            .filter(|name| is_file(name))
            .cloned()
            .collect();
        let is_called = |path: &str, wanted: &str| wanted == path || wanted == file_name(path);
        let mut named = files.clone();
        named.retain(|path| select.iter().any(|wanted| is_called(path, wanted)));
        if !named.is_empty() {
            select.retain(|wanted| !named.iter().any(|path| is_called(path, wanted)));
            return Ok(named);
        }
        let (documents, data): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|path| is_document(path));
        if data.is_empty() {
            return Err(ReadError::new(
                "the archive holds no file of data; download it again",
            ));
        }
        if !documents.is_empty() {
            notes.push(format!("passed over {}", listed(documents)));
        }
        if data.len() > 1 {
            notes.push(format!("unpacked {}", listed(&data)));
        }
        Ok(data)
    }
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Folders, and what an operating system or Excel hides in them, are no files.
fn is_file(path: &str) -> bool {
    let name = file_name(path);
    !name.is_empty() && !name.starts_with(['.', '~']) && !path.starts_with("__MACOSX/")
}

fn is_document(path: &str) -> bool {
    let name = file_name(path);
    let ending = name
        .rsplit('.')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    DOCUMENT_ENDINGS.contains(&ending.as_str()) || Name::new(name).has(DOCUMENT_NAMES)
}
