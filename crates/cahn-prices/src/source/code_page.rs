//! Text in a legacy code page, which no file declares.

use std::borrow::Cow;

use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
    WINDOWS_1253, WINDOWS_1254, WINDOWS_1257,
};

use crate::cell::words;

const SAMPLE_BYTES: usize = 1 << 16;
/// On equal evidence the earlier one wins.
const PAGES: [&Encoding; 11] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1257,
    WINDOWS_1254,
    MACINTOSH,
    WINDOWS_1251,
    WINDOWS_1253,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
];

/// Decodes a file, and names its encoding.
///
/// Digits are the same in every code page, so only names are at stake. The page is the one in
/// which most of the selected names and of the reader's own words appear.
pub fn decode<'a>(bytes: &'a [u8], selected: &[String]) -> (Cow<'a, str>, &'static str) {
    let (text, encoding) = cahn_text::decode(bytes);
    if encoding != WINDOWS_1252.name() {
        return (text, encoding);
    }
    drop(text);
    let names = telling_names(selected);
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let best = PAGES
        .into_iter()
        .rev()
        .max_by_key(|page| count_found(&names, sample, page));
    let page = best.unwrap_or(WINDOWS_1252);
    (page.decode(bytes).0, page.name())
}

/// The names that look different from one code page to the next, in lower case.
fn telling_names(selected: &[String]) -> Vec<String> {
    [words::PRICE, words::TIME, words::PERIOD]
        .into_iter()
        .flat_map(str::split_ascii_whitespace)
        .map(|term| term.trim_start_matches('*'))
        .chain(selected.iter().map(String::as_str))
        .filter(|name| !name.is_ascii())
        .map(str::to_lowercase)
        .collect()
}

fn count_found(names: &[String], sample: &[u8], page: &'static Encoding) -> usize {
    let text = page.decode(sample).0.to_lowercase();
    names.iter().filter(|name| text.contains(*name)).count()
}
