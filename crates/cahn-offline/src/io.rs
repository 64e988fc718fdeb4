//! Files and streams, as every command uses them.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Failure;

/// Reads a whole file, or standard input for `-`, refusing more than `max_bytes`.
pub fn read_input(path: &Path, max_bytes: usize) -> Result<Vec<u8>, Failure> {
    let name = path.display();
    let unreadable =
        |error| Failure::BadInput(format!("cannot read {name}: {error}; check the path"));
    let too_large = || {
        Failure::PastLimit(format!(
            "{name} is past the limit of {} MiB; split it",
            max_bytes >> 20
        ))
    };
    let mut bytes = Vec::new();
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        if size > max_bytes as u64 {
            return Err(too_large());
        }
        // Growing by steps would take up to twice the room.
        bytes.reserve_exact(size as usize);
        Box::new(file)
    };
    source
        .take(max_bytes as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() > max_bytes {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

/// A file that a command writes, whose errors name it.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
}

impl OutputFile {
    /// Creates or replaces a file, unless it is one of the command's `inputs`.
    pub fn create(path: &Path, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let name = path.display();
        let real = path.canonicalize().ok();
        if path.is_file() && inputs.iter().any(|input| input.canonicalize().ok() == real) {
            return Err(Failure::BadInput(format!(
                "{name} is an input, and would be overwritten; name another file"
            )));
        }
        let file = File::create(path).map_err(|error| {
            Failure::BadInput(format!("cannot create {name}: {error}; check the path"))
        })?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::new(file),
        })
    }

    /// Adds to the file.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.writer
            .write_all(bytes)
            .map_err(|error| self.failure(&error))
    }

    /// Writes all of the file at once.
    pub fn finish_with(mut self, text: &str) -> Result<(), Failure> {
        self.write(text.as_bytes())?;
        self.finish()
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.writer.flush().map_err(|error| self.failure(&error))
    }

    fn failure(&self, error: &io::Error) -> Failure {
        Failure::Runtime(format!("cannot write {}: {error}", self.path.display()))
    }
}

/// Prints one line of JSON to standard output.
pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    let mut line = serde_json::to_vec(value).map_err(Failure::runtime)?;
    line.push(b'\n');
    Ok(io::stdout().lock().write_all(&line)?)
}
