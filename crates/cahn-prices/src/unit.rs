//! The currency and unit that a file states for its prices.

use std::fmt;

use crate::cell::{Name, words};

/// Spellings of a currency other than its ISO code, each with the spelling that is reported.
const CURRENCY_NAMES: [(&str, &str); 8] = [
    ("euro euros", "EUR"),
    ("ct cent cents", "ct"),
    ("pence", "p"),
    ("dollars", "$"),
    ("kr", "kr"),
    ("øre öre", "øre"),
    ("zł", "PLN"),
    ("円", "JPY"),
];

/// What a price is for, as its words run together. A longer spelling comes before its parts.
const QUANTITIES: [(&str, &str); 10] = [
    ("mwh mwhr mwhe megawatthour megawatthours", "MWh"),
    ("kwh kilowatthour kilowatthours", "kWh"),
    ("gwh", "GWh"),
    ("mmbtu millionbtu", "MMBtu"),
    ("dth dekatherm", "Dth"),
    ("therm th", "therm"),
    ("gj", "GJ"),
    ("smc", "Smc"),
    ("mw", "MW"),
    ("kw", "kW"),
];

/// What a file says its prices are in. Prices are never converted.
///
/// It displays as `EUR/MWh`, or as `EUR` or `per MWh` if only that much is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unit {
    /// An ISO 4217 code such as `EUR`, or `$`, `ct`, `p`, `kr` or `øre` if the file says no more.
    pub currency: Option<String>,
    /// What one price is for, such as `MWh` or `MMBtu`. For a profile it is the values' own unit.
    pub per: Option<String>,
}

impl Unit {
    /// The unit that a heading or a cell names: `Preis [€/MWh]`, `SpotPriceDKK`, `p/therm`.
    pub(crate) fn named_in(text: &str) -> Self {
        let name = Name::new(text);
        let per = quantity_in(&name);
        // Alone, `CT` is Connecticut or Central Time.
        let currency =
            currency_in(text, &name).filter(|currency| currency != "ct" || per.is_some());
        Self { currency, per }
    }

    /// Whether nothing is known.
    pub fn is_unknown(&self) -> bool {
        self.currency.is_none() && self.per.is_none()
    }

    /// This unit, with what it leaves unsaid taken from another.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            currency: self.currency.or(other.currency),
            per: self.per.or(other.per),
        }
    }

    /// As [`Self::or`], unless the other contradicts it and so speaks of another column.
    pub(crate) fn or_agreeing(self, other: Self) -> Self {
        if self.conflicts_with(&other) {
            self
        } else {
            self.or(other)
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.currency.is_some() && self.per.is_some()
    }

    /// Whether the two state different things.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let currencies = self.currency.as_deref().zip(other.currency.as_deref());
        let quantities = self.per.as_ref().zip(other.per.as_ref());
        currencies.is_some_and(|(one, other)| !may_be_one_currency(one, other))
            || quantities.is_some_and(|(one, other)| one != other)
    }
}

fn may_be_one_currency(one: &str, other: &str) -> bool {
    let is_dollar = |currency| matches!(currency, "USD" | "AUD" | "CAD" | "NZD");
    one == other || (one == "$" && is_dollar(other)) || (other == "$" && is_dollar(one))
}

fn currency_in(text: &str, name: &Name) -> Option<String> {
    if text.contains("p/th") || text.contains("p/kWh") || text.contains("GBp") {
        return Some("p".to_owned());
    }
    // A name spells `$` as `usd`, but Australia, Canada and New Zealand write it too.
    let is_bare_dollar = !text.to_ascii_lowercase().contains("usd") && !text.contains("US$");
    let mut currencies: Vec<String> = name.words().filter_map(currency_called).collect();
    if is_bare_dollar {
        for currency in currencies.iter_mut().filter(|currency| *currency == "USD") {
            *currency = "$".to_owned();
        }
    }
    // `EUR cent/kWh` is in cents, and `AUD $` is in AUD.
    currencies
        .into_iter()
        .min_by_key(|currency| (currency != "ct", currency == "$"))
}

fn currency_called(word: &str) -> Option<String> {
    let is_among = |terms: &str| terms.split_whitespace().any(|term| term == word);
    match CURRENCY_NAMES
        .iter()
        .find(|(spellings, _)| is_among(spellings))
    {
        Some((_, currency)) => Some((*currency).to_owned()),
        None => is_among(words::CURRENCY).then(|| word.to_uppercase()),
    }
}

fn quantity_in(name: &Name) -> Option<String> {
    let is_spelt = |spellings: &str| spellings.split(' ').any(|spelling| name.spells(spelling));
    let (_, quantity) = QUANTITIES
        .iter()
        .find(|(spellings, _)| is_spelt(spellings))?;
    // `15th` is no therm.
    let is_ordinal = *quantity == "therm" && !name.has("therm p pence");
    (!is_ordinal).then(|| (*quantity).to_owned())
}

impl fmt::Display for Unit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.currency, &self.per) {
            (Some(currency), Some(per)) => write!(formatter, "{currency}/{per}"),
            (Some(currency), None) => formatter.write_str(currency),
            (None, Some(per)) => write!(formatter, "per {per}"),
            (None, None) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_as_headings_write_them() {
        for (heading, unit) in [
            ("Preis [€/MWh]", "EUR/MWh"),
            ("SpotPriceDKK", "DKK"),
            ("Spot Price ($/MWh)", "$/MWh"),
            ("LBMP (US$/MWHr)", "USD/MWh"),
            ("Spot Price (Dollars per Million Btu)", "$/MMBtu"),
            ("SEK_per_kWh", "SEK/kWh"),
            ("EUR cent/kWh", "ct/kWh"),
            ("NBP (p/th)", "p/therm"),
            ("システムプライス(円/kWh)", "JPY/kWh"),
            ("FCR (EUR/MW)", "EUR/MW"),
            ("Price on the 15th", ""),
        ] {
            assert_eq!(Unit::named_in(heading).to_string(), unit, "{heading}");
        }
    }
}
