//! Text in a legacy code page, which no file declares.

use std::borrow::Cow;

use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
    WINDOWS_1253, WINDOWS_1254, WINDOWS_1257,
};

use crate::cell::words;

const SAMPLE_BYTES: usize = 1 << 16;

/// Decodes a file. Digits are the same in every code page, so only names are at stake: the page is the one in which
/// the most of the selected names and of the reader's own words appear, and Windows-1252 if none does better.
pub fn decode<'a>(bytes: &'a [u8], selected: &[String]) -> (Cow<'a, str>, &'static str) {
    let (text, name) = cahn_text::decode(bytes);
    if name != WINDOWS_1252.name() {
        return (text, name);
    }
    let known = [words::PRICE, words::TIME, words::PERIOD]
        .into_iter()
        .flat_map(str::split_ascii_whitespace);
    let names = known
        .map(|word| word.trim_start_matches('*'))
        .chain(selected.iter().map(String::as_str));
    let names: Vec<String> = names
        .filter(|name| !name.is_ascii())
        .map(str::to_lowercase)
        .collect();
    let names_found = |page: &&'static Encoding| {
        let sample = page
            .decode(&bytes[..bytes.len().min(SAMPLE_BYTES)])
            .0
            .to_lowercase();
        names.iter().filter(|name| sample.contains(*name)).count()
    };
    let western = [
        WINDOWS_1252,
        WINDOWS_1250,
        WINDOWS_1257,
        WINDOWS_1254,
        MACINTOSH,
    ];
    let pages =
        western
            .into_iter()
            .chain([WINDOWS_1251, WINDOWS_1253, SHIFT_JIS, GBK, BIG5, EUC_KR]);
    let page = pages.rev().max_by_key(names_found).unwrap_or(WINDOWS_1252);
    (page.decode(bytes).0, page.name())
}
