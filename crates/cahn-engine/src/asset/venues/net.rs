//! The net vendor's settings, and the rules and terms that come to speak of it.

use std::collections::BTreeMap;

use cahn_solver::problem::Side;

use super::Venues;
use crate::asset::bounds::BySide;
use crate::asset::config::{
    Amount, AssetConfig, FormConfig, Positive, RuleConfig, SideConfig, Signed, TermConfig,
    VendorConfig, unlimited_unless,
};
use crate::asset::error::{AssetError, clash};
use crate::tolerance;

/// What bounds the net of all vendors: the store's own rates, or a site's connection.
pub(super) fn shared_rates(config: &AssetConfig) -> BySide<f64> {
    match &config.site {
        Some(site) => BySide {
            sell: unlimited_unless(site.export_limit),
            buy: unlimited_unless(site.import_limit),
        },
        None => config.max_rates(),
    }
}

pub(super) fn terms_of(vendor: &VendorConfig, side: Side) -> Option<&SideConfig> {
    match side {
        Side::Sell => vendor.sell.as_ref(),
        Side::Buy => vendor.buy.as_ref(),
    }
}

/// One side of the net vendor. It has the strictest of the vendors' sizes, and no price or fee:
/// those come with each situation.
pub(super) fn net_side(config: &AssetConfig, side: Side) -> Result<Option<SideConfig>, AssetError> {
    let mut net: Option<SideConfig> = None;
    let mut total_rate = 0.0;
    for (name, vendor) in &config.vendors {
        let Some(terms) = terms_of(vendor, side) else {
            continue;
        };
        total_rate += terms.max_rate.0;
        let net = net.get_or_insert_with(|| without_pricing(terms));
        merge(net, terms).map_err(|error| error.within(format_args!("vendors.{name}.{side}")))?;
    }
    // Without a rate of its own, the store is as fast as its fastest vendor, and no faster for
    // having several.
    let shared_rate = shared_rates(config)[side];
    if let Some(net) = &mut net
        && shared_rate.is_finite()
    {
        net.max_rate = Amount(net.max_rate.0.max(shared_rate.min(total_rate)));
    }
    Ok(net)
}

fn without_pricing(terms: &SideConfig) -> SideConfig {
    SideConfig {
        fee: Signed(0.0),
        price: Some(Signed(0.0)),
        floor: None,
        cap: None,
        strike: None,
        ..terms.clone()
    }
}

/// Takes one more vendor's terms into the net's.
fn merge(net: &mut SideConfig, terms: &SideConfig) -> Result<(), AssetError> {
    if net.efficiency != terms.efficiency || net.fuel != terms.fuel {
        return Err(AssetError::of_table(
            "only the net of all vendors flows through the store, so they need the same \
             `efficiency` and `fuel`; make them equal",
        ));
    }
    net.max_rate.0 = net.max_rate.0.max(terms.max_rate.0);
    net.min_rate.0 = net.min_rate.0.max(terms.min_rate.0);
    net.fixed_cost.0 = net.fixed_cost.0.max(terms.fixed_cost.0);
    net.start_cost.0 = net.start_cost.0.max(terms.start_cost.0);
    net.lot = common_lot(net.lot, terms.lot)?;
    net.lot_rate = common_lot(net.lot_rate, terms.lot_rate)?;
    if net.lot.is_some() && net.lot_rate.is_some() {
        return Err(clash("", "one vendor's `lot`", "another's `lot_rate`"));
    }
    Ok(())
}

/// The larger of two lots, which must be a whole number of the smaller.
fn common_lot(a: Option<Positive>, b: Option<Positive>) -> Result<Option<Positive>, AssetError> {
    let (Some(Positive(a)), Some(Positive(b))) = (a, b) else {
        return Ok(a.or(b));
    };
    let ratio = a.max(b) / a.min(b);
    if (ratio - ratio.round()).abs() <= tolerance::QUANTITY * ratio {
        return Ok(Some(Positive(a.max(b))));
    }
    Err(AssetError::of_table(format!(
        "the vendors trade one net in lots of {a} and {b}; make one a multiple of the other"
    )))
}

impl Venues {
    /// A rule about any venue's trade is about the net.
    pub(super) fn rename_in_rules(&self, rules: &mut [RuleConfig]) {
        for rule in rules {
            if let RuleConfig::PowerLadder(ladder) = rule
                && self.find(&ladder.vendor).is_some()
            {
                ladder.vendor = self.net_vendor.to_string();
            }
            for trade in trades_named_by(rule) {
                if let Some((side, vendor)) = trade.split_once('.')
                    && self.find(vendor).is_some()
                {
                    *trade = format!("{side}.{}", self.net_vendor);
                }
            }
        }
    }

    /// So is a term.
    pub(super) fn rename_in_terms(&self, terms: &mut [TermConfig]) -> Result<(), AssetError> {
        for (index, term) in terms.iter_mut().enumerate() {
            for form in term.max_of.iter_mut().flatten().chain(&mut term.square) {
                self.rename_in_form(form)
                    .map_err(|error| error.within(format_args!("terms[{index}]")))?;
            }
        }
        Ok(())
    }

    fn rename_in_form(&self, form: &mut FormConfig) -> Result<(), AssetError> {
        self.rename_weights(&mut form.buy)?;
        self.rename_weights(&mut form.sell)?;
        match &mut form.times_price {
            Some(inner) => self.rename_in_form(inner),
            None => Ok(()),
        }
    }

    /// Moves the venues' weights on one side to the net, which can have only one.
    fn rename_weights(&self, weights: &mut BTreeMap<String, Signed>) -> Result<(), AssetError> {
        let venues = self.list.iter();
        let named: Vec<Signed> = venues
            .filter_map(|it| weights.remove(&*it.vendor))
            .collect();
        let Some(&weight) = named.first() else {
            return Ok(());
        };
        if let Some(other) = named.iter().find(|&&other| other != weight) {
            return Err(AssetError::of_table(format!(
                "a term sees only the net of all vendors, so it cannot weigh one by {} and \
                 another by {}; make them equal",
                weight.0, other.0
            )));
        }
        weights.insert(self.net_vendor.to_string(), weight);
        Ok(())
    }
}

fn trades_named_by(rule: &mut RuleConfig) -> Vec<&mut String> {
    match rule {
        RuleConfig::Tiers { trade, .. }
        | RuleConfig::MinRun { trade, .. }
        | RuleConfig::MinIdle { trade, .. }
        | RuleConfig::Rest { trade, .. } => vec![trade],
        RuleConfig::PowerSettings(rule) => vec![&mut rule.trade],
        RuleConfig::Batches(rule) => vec![&mut rule.trade],
        RuleConfig::Pause { .. } | RuleConfig::PowerLadder(_) => Vec::new(),
        RuleConfig::Exclusive { trades } => trades.iter_mut().collect(),
        RuleConfig::AnyOf { conditions, .. } => {
            conditions.iter_mut().map(|it| &mut it.trade).collect()
        }
    }
}
