//! What a market's prices are in.

use std::fmt;

use cahn_text::quoted;

const MAX_NAME_CHARS: usize = 16;

/// A currency, and what one price is for. Both are labels: nothing is ever converted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PriceUnit {
    /// Such as `EUR`.
    pub currency: Option<String>,
    /// Such as `MWh`, or `MW` for a reserve.
    pub per: Option<String>,
}

impl PriceUnit {
    /// This unit, with what it leaves unsaid taken from `other`.
    pub(crate) fn or(self, other: &Self) -> Self {
        Self {
            currency: self.currency.or_else(|| other.currency.clone()),
            per: self.per.or_else(|| other.per.clone()),
        }
    }

    /// The unit of quantity that the prices are for. A reserve's are for a rate, and name none.
    pub(crate) fn quantity(&self) -> Option<&str> {
        let is_rate = |per: &str| ["kW", "MW", "GW"].iter().any(|it| is_same_name(it, per));
        self.per.as_deref().filter(|per| !is_rate(per))
    }

    /// Whether cash or quantities in the two cannot be added up.
    pub(crate) fn conflicts_with(&self, other: &Self) -> bool {
        let currencies = self.currency.as_deref().zip(other.currency.as_deref());
        let quantities = self.quantity().zip(other.quantity());
        currencies.is_some_and(|(one, other)| !may_be_one_currency(one, other))
            || quantities.is_some_and(|(one, other)| !is_same_name(one, other))
    }

    pub(super) fn check(&self) -> Result<(), String> {
        check_label("currency", self.currency.as_deref(), "EUR")?;
        check_label("unit", self.per.as_deref(), "MWh")
    }
}

impl fmt::Display for PriceUnit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.currency, &self.per) {
            (Some(currency), Some(per)) => write!(formatter, "{currency}/{per}"),
            (Some(currency), None) => formatter.write_str(currency),
            (None, Some(per)) => write!(formatter, "prices per {per}"),
            (None, None) => formatter.write_str("an unnamed unit"),
        }
    }
}

fn is_same_name(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other)
}

/// A file may give only a sign, which several currencies share.
fn may_be_one_currency(one: &str, other: &str) -> bool {
    is_same_name(one, other) || is_sign_of(one, other) || is_sign_of(other, one)
}

fn is_sign_of(sign: &str, code: &str) -> bool {
    let codes: &[&str] = match sign {
        "€" => &["EUR"],
        "£" => &["GBP"],
        "p" => &["GBp", "GBX"],
        "¥" => &["JPY", "CNY"],
        "$" => &["USD", "AUD", "CAD", "NZD", "SGD", "MXN"],
        "kr" => &["DKK", "NOK", "SEK", "ISK"],
        _ => &[],
    };
    codes.contains(&code)
}

fn check_label(key: &str, label: Option<&str>, example: &str) -> Result<(), String> {
    let Some(label) = label else {
        return Ok(());
    };
    if label.contains('/') {
        return Err(format!(
            "`{key}` is {}; give the two parts apart, as in currency = \"EUR\" and unit = \"MWh\"",
            quoted(label)
        ));
    }
    let is_too_long = label.chars().count() > MAX_NAME_CHARS;
    if label.trim().is_empty() || is_too_long || label.contains(char::is_control) {
        return Err(format!(
            "`{key}` is {}; use a name of 1 to {MAX_NAME_CHARS} characters, such as \"{example}\"",
            quoted(label)
        ));
    }
    Ok(())
}
