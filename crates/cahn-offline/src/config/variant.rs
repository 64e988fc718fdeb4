//! An asset of the configuration, with some of its settings changed.

use std::sync::Arc;

use cahn_engine::Asset;
use cahn_solver::problem::Side;
use cahn_text::{amount, printable};
use toml::{Table, Value};

use super::{ParsedConfig, build_asset};
use crate::Failure;

/// Stands for the store's rates on both sides, and for the limits that were equal to them.
const POWER: &str = "power";
/// Short names, and the keys that they stand for.
const SHORT_NAMES: [(&str, &str); 2] = [
    ("cycle_limit", "daily_limit.cycles"),
    ("wear", "degradation_cost"),
];
const SIDES: [(Side, &str); 2] = [(Side::Buy, "buy"), (Side::Sell, "sell")];
/// Deeper than any setting lies.
const MAX_KEY_PARTS: usize = 8;

/// A new value for one setting of an asset.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    /// A dotted key within the asset's table, or a short name.
    pub name: String,
    pub value: Value,
}

impl ParsedConfig<'_> {
    /// `asset` with `changes` made in order, checked as if the file had said so.
    pub(crate) fn variant(
        &self,
        asset: &Arc<Asset>,
        changes: &[Change],
    ) -> Result<Arc<Asset>, Failure> {
        if changes.is_empty() {
            return Ok(Arc::clone(asset));
        }
        let build = || {
            let mut table = self.asset_tables[asset.name()].clone();
            for change in changes {
                change.apply(&mut table, asset).map_err(Failure::BadInput)?;
            }
            build_asset(&self.source, &self.config.markets, asset.name(), table)
        };
        build().map_err(|failure| failure.within(format_args!("with {}", describe(changes))))
    }
}

impl Change {
    /// The key that a name stands for.
    pub(crate) fn key(name: &str) -> &str {
        let short = SHORT_NAMES.iter().find(|(short, _)| *short == name);
        short.map_or(name, |(_, key)| key)
    }

    /// The value as a person would write it.
    pub(crate) fn shown(&self) -> String {
        match &self.value {
            Value::String(text) => printable(text, 80),
            other => printable(&other.to_string(), 80),
        }
    }

    /// A warning if other settings keep `variant` from the power that this change asks for.
    pub(crate) fn shortfall(&self, variant: &Asset) -> Option<String> {
        let power = number(&self.value).filter(|_| self.name == POWER)?;
        SIDES.into_iter().find_map(|(side, verb)| {
            let rate = variant.max_rate(side);
            (rate > 0.0 && rate < power).then(|| {
                format!(
                    "it can {verb} at only {}, less than its power; raise its vendors' `max_rate`",
                    amount(rate)
                )
            })
        })
    }

    fn apply(&self, table: &mut Value, asset: &Asset) -> Result<(), String> {
        if self.name != POWER {
            return set(table, Self::key(&self.name), self.value.clone());
        }
        for (side, verb) in SIDES {
            let old_rate = asset.max_rate(side);
            // A store that only sells, such as a dam, gets no pump.
            if old_rate == 0.0 {
                continue;
            }
            set(table, &format!("max_{verb}_rate"), self.value.clone())?;
            for reserve in entries(table, "reserves") {
                self.replace_rate(reserve, old_rate);
            }
            // At a site, vendors trade what passes the meter, and that does not grow with the store.
            if asset.site().is_none() {
                for terms in entries(table, "vendors").filter_map(|vendor| vendor.get_mut(verb)) {
                    self.replace_rate(terms, old_rate);
                }
            }
        }
        Ok(())
    }

    /// A `max_rate` that only repeats the store's power follows it. Any other is the market's own.
    fn replace_rate(&self, table: &mut Value, old_rate: f64) {
        if let Some(rate) = table.get_mut("max_rate")
            && number(rate) == Some(old_rate)
        {
            *rate = self.value.clone();
        }
    }
}

/// As in `capacity = 200, horizon = 36h`.
pub(crate) fn describe(changes: &[Change]) -> String {
    let settings: Vec<String> = changes
        .iter()
        .map(|change| format!("{} = {}", printable(&change.name, 80), change.shown()))
        .collect();
    settings.join(", ")
}

/// The value, if it is a number of either kind.
pub(crate) fn number(value: &Value) -> Option<f64> {
    let whole = value.as_integer().map(|whole| whole as f64);
    whole.or(value.as_float())
}

fn entries<'a>(table: &'a mut Value, key: &str) -> impl Iterator<Item = &'a mut Value> + use<'a> {
    let inner = table.get_mut(key).and_then(Value::as_table_mut);
    inner.into_iter().flatten().map(|(_, value)| value)
}

/// Sets a dotted key, making the tables on its way. A number names an entry of a list, from 0.
fn set(table: &mut Value, key: &str, value: Value) -> Result<(), String> {
    if key.split('.').count() > MAX_KEY_PARTS {
        return Err("no setting has a key that long; check the name".into());
    }
    let mut slot = table;
    for part in key.split('.') {
        let shown = printable(part, 80);
        slot = match slot {
            Value::Table(inner) => inner.entry(part).or_insert_with(|| Table::new().into()),
            Value::Array(list) => {
                let length = list.len();
                let entry = part.parse().ok().and_then(|at: usize| list.get_mut(at));
                entry.ok_or_else(|| {
                    format!("the list has no entry `{shown}`; its {length} entries count from 0")
                })?
            }
            _ => {
                return Err(format!(
                    "`{shown}` follows a plain value; end the key before it"
                ));
            }
        };
    }
    *slot = value;
    Ok(())
}
