//! The cells of the CSV files that commands write.

use std::borrow::Cow;

/// With every digit, so that a column adds up to the summary. Adding 0 turns −0 into 0.
pub(crate) fn number(value: f64) -> String {
    (value + 0.0).to_string()
}

/// A name as a cell. One that a spreadsheet would run as a formula gets an apostrophe first.
pub(crate) fn text(name: &str) -> Cow<'_, str> {
    let mut cell = Cow::from(name);
    if name.trim_start().starts_with(['=', '+', '-', '@']) {
        cell = format!("'{cell}").into();
    }
    if cell.contains([',', '"', ';']) {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}

#[cfg(test)]
mod tests {
    use super::text;

    #[test]
    fn a_name_stays_text() {
        assert_eq!(text("battery"), "battery");
        assert_eq!(text("north, \"A\""), "\"north, \"\"A\"\"\"");
        assert_eq!(text("=SUM(1,2)"), "\"'=SUM(1,2)\"");
    }
}
