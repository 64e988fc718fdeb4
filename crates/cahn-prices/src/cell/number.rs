//! Numbers as people write them.

use super::words::CURRENCY;
use crate::DecimalMark;

const BLANKS: [&str; 14] = [
    "", "-", "--", "---", ".", "..", "n/a", "na", "n.a.", "n/e", "#n/a", "nan", "null", "none",
];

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

/// A number's value under each decimal mark. `1,234` has two values, `1,5` has one, and `15` has the same one twice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    with_point: Option<f64>,
    with_comma: Option<f64>,
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let (negative, digits) = without_sign_and_unit(text)?;
        let signed =
            |value: Option<f64>| value.map(|value| if negative { 0.0 - value } else { value });
        let (with_point, with_comma) = if digits.contains(['e', 'E']) {
            let value = digits.replace(',', ".").parse().ok();
            (value, value)
        } else {
            (unsigned(digits, '.', ','), unsigned(digits, ',', '.'))
        };
        with_point.or(with_comma).map(|_| Self {
            with_point: signed(with_point),
            with_comma: signed(with_comma),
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

/// Takes `-€5`, `€ -5`, `(5)`, `5-` and `-5 EUR/MWh` apart.
fn without_sign_and_unit(text: &str) -> Option<(bool, &str)> {
    let first = text.find(|character: char| character.is_ascii_digit())?;
    let first = if text[..first].ends_with(['.', ',']) {
        first - 1
    } else {
        first
    };
    let last = text.rfind(|character: char| character.is_ascii_digit())?;
    let (before, after) = (&text[..first], &text[last + 1..]);
    let bracketed = before.contains('(') && after.contains(')');
    let minuses = before.matches('-').count() + after.matches('-').count() + usize::from(bracketed);
    let is_unit = |side: &str| {
        let unit = side.trim_matches(|mark| {
            matches!(mark, ' ' | '-' | '+') || (bracketed && matches!(mark, '(' | ')'))
        });
        let currency = unit.split('/').next().unwrap_or_default().trim();
        matches!(
            currency,
            "" | "€" | "$" | "£" | "¥" | "A$" | "C$" | "US$" | "R$"
        ) || CURRENCY
            .split_ascii_whitespace()
            .any(|known| known.eq_ignore_ascii_case(currency))
    };
    (minuses <= 1 && is_unit(before) && is_unit(after)).then(|| (minuses == 1, &text[first..=last]))
}

fn unsigned(digits: &str, decimal: char, thousands: char) -> Option<f64> {
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if !all_digits(fraction) {
        return None;
    }
    if all_digits(whole) {
        return if decimal == '.' {
            digits.parse().ok()
        } else {
            digits.replace(decimal, ".").parse().ok()
        };
    }
    let groups = whole.split([thousands, ' ', '\'']);
    let fits = |(position, group): (usize, &str)| match position {
        0 => all_digits(group) && (1..=3).contains(&group.len()) && !group.starts_with('0'),
        _ => all_digits(group) && group.len() == 3,
    };
    groups
        .clone()
        .enumerate()
        .all(fits)
        .then(|| groups.chain([".", fraction]).collect::<String>())?
        .parse()
        .ok()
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
