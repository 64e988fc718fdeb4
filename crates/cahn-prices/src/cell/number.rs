//! Numbers as people write them.

use super::words::CURRENCY;

const BLANKS: [&str; 14] = [
    "", "-", "--", "---", ".", "..", "n/a", "na", "n.a.", "n/e", "#n/a", "nan", "null", "none",
];

/// The character before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Whether the text is one of the ways to say that there is no value.
pub fn is_blank(text: &str) -> bool {
    BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(text))
}

pub fn is_number(text: &str) -> bool {
    Number::parse(text).is_some()
}

/// Spells a number so that it reads the same under either decimal mark.
pub fn unambiguous(number: f64) -> String {
    if number.fract() == 0.0 {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// A number's value under each decimal mark. `1,234` has two values, `1,5` has one, and `15` has
/// the same one twice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    with_point: Option<f64>,
    with_comma: Option<f64>,
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let Signed { sign, digits } = Signed::parse(text)?;
        let (with_point, with_comma) = if digits.contains(['e', 'E']) {
            let value = digits.replace(',', ".").parse().ok();
            (value, value)
        } else {
            (unsigned(digits, '.', ','), unsigned(digits, ',', '.'))
        };
        with_point.or(with_comma)?;
        // Adding zero turns -0 into 0.
        Some(Self {
            with_point: with_point.map(|value| sign * value + 0.0),
            with_comma: with_comma.map(|value| sign * value + 0.0),
        })
    }

    pub fn value(self, mark: DecimalMark) -> Option<f64> {
        match mark {
            DecimalMark::Point => self.with_point,
            DecimalMark::Comma => self.with_comma,
        }
    }

    /// The only mark under which this is a number.
    pub fn proves(self) -> Option<DecimalMark> {
        match (self.with_point, self.with_comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    pub fn depends_on_mark(self) -> bool {
        self.with_point != self.with_comma
    }
}

/// A number without its unit.
struct Signed<'a> {
    sign: f64,
    /// From the first digit to the last, with the marks between them.
    digits: &'a str,
}

impl<'a> Signed<'a> {
    /// Takes `-€5`, `€ -5`, `(5)`, `5-` and `-5 EUR/MWh` apart.
    fn parse(text: &'a str) -> Option<Self> {
        let first_digit = text.find(|character: char| character.is_ascii_digit())?;
        let start = first_digit - usize::from(text[..first_digit].ends_with(['.', ',']));
        let end = text.rfind(|character: char| character.is_ascii_digit())? + 1;
        let before = &text[..start];
        let after = &text[end..];
        let is_bracketed = before.contains('(') && after.contains(')');
        let minuses =
            before.matches('-').count() + after.matches('-').count() + usize::from(is_bracketed);
        if minuses > 1 || !is_unit(before, is_bracketed) || !is_unit(after, is_bracketed) {
            return None;
        }
        let sign = if minuses == 1 { -1.0 } else { 1.0 };
        Some(Self {
            sign,
            digits: &text[start..end],
        })
    }
}

/// Whether the text on one side of a number is no more than a sign and a currency per something.
fn is_unit(side: &str, is_bracketed: bool) -> bool {
    if side.is_empty() {
        return true;
    }
    let unit =
        side.trim_matches(|mark| " -+".contains(mark) || (is_bracketed && "()".contains(mark)));
    let currency = unit.split('/').next().unwrap_or_default().trim();
    let mut codes = CURRENCY.split_ascii_whitespace();
    matches!(
        currency,
        "" | "€" | "$" | "£" | "¥" | "A$" | "C$" | "US$" | "R$"
    ) || codes.any(|code| code.eq_ignore_ascii_case(currency))
}

fn unsigned(digits: &str, decimal: char, thousands: char) -> Option<f64> {
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    if !is_digits(fraction) {
        return None;
    }
    if is_digits(whole) && (decimal == '.' || whole.len() == digits.len()) {
        return digits.parse().ok();
    }
    let groups: Vec<&str> = whole.split([thousands, ' ', '\'']).collect();
    if !is_digits(whole) && !are_thousands(&groups) {
        return None;
    }
    format!("{}.{fraction}", groups.concat()).parse().ok()
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the groups are as in `12,345,678`.
fn are_thousands(groups: &[&str]) -> bool {
    let [first, rest @ ..] = groups else {
        return false;
    };
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.iter().all(|group| group.len() == 3)
        && groups.iter().all(|group| is_digits(group))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Option<(Option<f64>, Option<f64>)> {
        Number::parse(text).map(|number| (number.with_point, number.with_comma))
    }

    #[test]
    fn the_marks_of_a_number_limit_its_readings() {
        assert_eq!(values("1,234"), Some((Some(1234.0), Some(1.234))));
        assert_eq!(values("0,234"), Some((None, Some(0.234))));
        assert_eq!(values("1,234.5"), Some((Some(1234.5), None)));
        assert_eq!(values("1 234,5"), Some((None, Some(1234.5))));
        assert_eq!(values("1'234.5"), Some((Some(1234.5), None)));
        assert_eq!(values("1.234e0"), Some((Some(1.234), Some(1.234))));
    }

    #[test]
    fn signs_and_currencies_may_stand_on_either_side() {
        for text in ["-€5", "€ -5", "(5)", "($5)", "5-", "-5 EUR/MWh", "-5€"] {
            assert_eq!(values(text), Some((Some(-5.0), Some(-5.0))), "{text}");
        }
    }

    #[test]
    fn other_text_is_no_number() {
        for text in [
            "about 5",
            "5%",
            "--5",
            "1,2,3",
            "12 34",
            "inf",
            "DK1",
            "2024-01-01",
            "1.2.2024",
            "5k",
            "(5",
        ] {
            assert_eq!(values(text), None, "{text}");
        }
    }
}
