//! JSON within limits, with errors that name the field.

use cahn_text::{nearest, printable, quoted};
use serde::{Deserialize, Serialize};

use crate::rejection::{Rejection, RejectionKind};

const MAX_BYTES: usize = 8 << 20;
const MAX_DEPTH: usize = 32;

/// The bytes of a JSON object that is neither too large nor too deep.
pub(super) fn checked(bytes: &[u8]) -> Result<&[u8], Rejection> {
    let bytes = without_framing(bytes);
    if bytes.len() > MAX_BYTES {
        let size = bytes.len();
        Err(RejectionKind::TooLarge.because(format_args!(
            "the message has {size} bytes, past the limit of {MAX_BYTES}; split it"
        )))
    } else if is_too_deep(bytes) {
        Err(RejectionKind::TooLarge.because(format_args!(
            "the message is nested past the limit of {MAX_DEPTH} levels; flatten it"
        )))
    } else if !bytes.starts_with(b"{") {
        let start = quoted(&String::from_utf8_lossy(&bytes[..bytes.len().min(40)]));
        Err(RejectionKind::Malformed.because(format_args!(
            "{start} is not a JSON object; send one object in UTF-8 per message"
        )))
    } else {
        Ok(bytes)
    }
}

/// Drops what producers put before the JSON: the Schema Registry's zero byte and four-byte schema
/// id, a byte order mark, or white space.
fn without_framing(bytes: &[u8]) -> &[u8] {
    let bytes = match bytes {
        [0, _, _, _, _, json @ ..] => json,
        _ => bytes,
    };
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    bytes.trim_ascii_start()
}

pub(super) fn unknown_type(found: &str, known: &[&str]) -> Rejection {
    let remedy = match nearest(found, known.iter().copied()) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("use one of {}", known.join(", ")),
    };
    RejectionKind::Malformed.because(format_args!(
        "type: {} is no message of this topic; {remedy}",
        quoted(found)
    ))
}

pub(super) fn read<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, Rejection> {
    serde_json::from_slice(bytes).map_err(|error| {
        let fault = printable(&error.to_string(), 300);
        let kind = if fault.contains("out of range") {
            RejectionKind::OutOfRange
        } else {
            RejectionKind::Malformed
        };
        match path_of_fault::<T>(bytes) {
            Some(path) => kind.because(format_args!("{}: {fault}", printable(&path, 80))),
            None => kind.because(fault),
        }
    })
}

/// Tracking the path costs time, so it is done only for a message that has already failed.
fn path_of_fault<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<String> {
    let mut deserializer = serde_json::Deserializer::from_slice(bytes);
    let error = serde_path_to_error::deserialize::<_, T>(&mut deserializer).err()?;
    let path = error.path().to_string();
    let names_a_field = path != "." && path != "?";
    names_a_field.then_some(path)
}

pub(super) fn write(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(256);
    serde_json::to_writer(&mut bytes, value)
        .expect("every key is a string, and a vector takes any bytes");
    bytes
}

/// The parser skips unknown fields however deep they go, so depth is counted here.
fn is_too_deep(bytes: &[u8]) -> bool {
    let openings = bytes.iter().filter(|byte| matches!(byte, b'{' | b'['));
    if openings.count() <= MAX_DEPTH {
        return false;
    }
    let mut depth = 0_usize;
    let mut is_in_string = false;
    let mut is_escaped = false;
    for &byte in bytes {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'"' => is_in_string = !is_in_string,
            _ if is_in_string => is_escaped = byte == b'\\',
            b'{' | b'[' if depth == MAX_DEPTH => return true,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}
