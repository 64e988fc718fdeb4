//! JSON within limits, with errors that name the field.

use std::borrow::Cow;

use cahn_text::{nearest, printable, quoted};
use serde::{Deserialize, Serialize};

use crate::rejection::{Rejection, RejectionKind};

const MAX_BYTES: usize = 8 << 20;
const MAX_DEPTH: usize = 32;

/// The bytes of a JSON object that is neither too large nor too deep.
pub(super) fn checked(bytes: &[u8]) -> Result<&[u8], Rejection> {
    let bytes = bytes
        .strip_prefix(b"\xEF\xBB\xBF")
        .unwrap_or(bytes)
        .trim_ascii_start();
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

/// The `type` of a message.
pub(super) fn type_of(bytes: &[u8]) -> Result<Cow<'_, str>, Rejection> {
    #[derive(Deserialize)]
    struct Head<'a> {
        #[serde(borrow)]
        r#type: Cow<'a, str>,
    }
    read::<Head<'_>>(bytes).map(|head| head.r#type)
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
        // Tracking the path costs time, so it is done only for a message that has already failed.
        let tracked = serde_path_to_error::deserialize::<_, T>(
            &mut serde_json::Deserializer::from_slice(bytes),
        )
        .err();
        let path = tracked
            .map(|error| error.path().to_string())
            .filter(|path| path != "." && path != "?");
        let place = path
            .map(|path| printable(&path, 80) + ": ")
            .unwrap_or_default();
        let fault = printable(&error.to_string(), 300);
        let kind = if fault.contains("out of range") {
            RejectionKind::OutOfRange
        } else {
            RejectionKind::Malformed
        };
        kind.because(format_args!("{place}{fault}"))
    })
}

pub(super) fn write(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(256);
    serde_json::to_writer(&mut bytes, value)
        .expect("every key is a string, and a vector takes any bytes");
    bytes
}

/// The parser skips unknown fields however deep they go, so depth is counted here.
fn is_too_deep(bytes: &[u8]) -> bool {
    if bytes
        .iter()
        .filter(|byte| matches!(byte, b'{' | b'['))
        .count()
        <= MAX_DEPTH
    {
        return false;
    }
    let (mut depth, mut is_in_string, mut is_escaped) = (0_usize, false, false);
    bytes.iter().any(|&byte| {
        match (is_in_string, byte) {
            _ if is_escaped => is_escaped = false,
            (true, b'\\') => is_escaped = true,
            (_, b'"') => is_in_string = !is_in_string,
            (false, b'{' | b'[') => depth += 1,
            (false, b'}' | b']') => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > MAX_DEPTH
    })
}
