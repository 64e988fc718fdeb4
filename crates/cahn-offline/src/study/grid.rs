//! The settings that a study varies, and their combinations.

use std::str::FromStr;

use cahn_text::quoted;
use serde::Deserialize;
use toml::Value;
use toml::de::ValueDeserializer;

use crate::Failure;
use crate::config::Change;

/// The most backtests in one study, over all its assets.
const MAX_VARIANTS: usize = 10_000;

/// One setting, and the values to try.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub name: String,
    pub values: Vec<Value>,
}

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let example = "give a setting and its values, as in capacity=100,200,400";
        let (name, list) = text.split_once('=').ok_or(example)?;
        let name = name.trim();
        let values = parse_list(list);
        if name.is_empty() || values.is_empty() || values.contains(&Value::from("")) {
            return Err(example.into());
        }
        if values.len() > MAX_VARIANTS {
            return Err(format!("a study takes up to {MAX_VARIANTS} values"));
        }
        let mut positions = 0..values.len();
        if let Some(again) = positions.find(|&at| values[..at].contains(&values[at])) {
            return Err(format!("{} is there twice; remove one", values[again]));
        }
        Ok(Self {
            name: name.into(),
            values,
        })
    }
}

/// The items of a TOML list, or else words between commas, so that `36h` needs no quotes.
fn parse_list(list: &str) -> Vec<Value> {
    match parse_value(&format!("[{list}]")) {
        Some(Value::Array(values)) if !values.iter().any(Value::is_datetime) => values,
        _ => list.split(',').map(str::trim).map(parse_word).collect(),
    }
}

fn parse_word(word: &str) -> Value {
    let value = parse_value(word).filter(|value| !value.is_datetime());
    value.unwrap_or_else(|| word.into())
}

fn parse_value(text: &str) -> Option<Value> {
    Value::deserialize(ValueDeserializer::parse(text).ok()?).ok()
}

/// Every combination of the values, with the last setting changing fastest. Each will be run for
/// this many `assets`.
pub(super) fn combinations(axes: &[Axis], assets: usize) -> Result<Vec<Vec<Change>>, Failure> {
    check_distinct(axes)?;
    let sizes = axes.iter().map(|axis| axis.values.len());
    if sizes.fold(assets, usize::saturating_mul) > MAX_VARIANTS {
        return Err(Failure::PastLimit(format!(
            "the study is past the limit of {MAX_VARIANTS} variants; vary fewer values, or choose \
             an asset with --asset"
        )));
    }
    let mut combinations = vec![Vec::new()];
    for axis in axes {
        let mut longer = Vec::with_capacity(combinations.len() * axis.values.len());
        for earlier in &combinations {
            for value in &axis.values {
                let change = Change {
                    name: axis.name.clone(),
                    value: value.clone(),
                };
                longer.push([earlier.as_slice(), &[change]].concat());
            }
        }
        combinations = longer;
    }
    Ok(combinations)
}

fn check_distinct(axes: &[Axis]) -> Result<(), Failure> {
    for (index, axis) in axes.iter().enumerate() {
        let key = Change::key(&axis.name);
        if axes[..index].iter().any(|it| Change::key(&it.name) == key) {
            return Err(Failure::BadInput(format!(
                "{} is varied twice; give all its values in one --vary",
                quoted(key)
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> String {
        Value::from(text.parse::<Axis>().unwrap().values).to_string()
    }

    #[test]
    fn values_are_toml_or_else_words() {
        assert_eq!(values("capacity=1, 2.5"), "[1, 2.5]");
        assert_eq!(values("horizon=24h,2d"), r#"["24h", "2d"]"#);
        assert_eq!(values("end_value=auto,0"), r#"["auto", 0]"#);
        assert_eq!(values("x='a,b',[1,2]"), r#"["a,b", [1, 2]]"#);
        assert_eq!(values("contract_end=2027-04-01"), r#"["2027-04-01"]"#);
    }

    #[test]
    fn a_list_with_a_hole_or_a_repeat_is_refused() {
        for text in ["capacity", "capacity=", "=1", "wear=1,,2", "wear=1,2,1"] {
            assert!(text.parse::<Axis>().is_err(), "{text}");
        }
    }
}
