//! Which of a real store's costs a configuration provides for.

use super::config::{AssetConfig, RuleConfig, SideConfig};

/// A backtest warns of each that is missing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frictions {
    /// Less comes out than goes in, or the store does not buy what it sells.
    pub has_losses: bool,
    /// Some trade pays a fee or a fixed cost.
    pub has_fees: bool,
    /// Running the store costs something, or is limited by the day.
    pub has_wear: bool,
    /// Tiers make some trade's terms depend on its size.
    pub has_tiers: bool,
}

impl Frictions {
    pub(super) fn of(config: &AssetConfig) -> Self {
        let vendors = config.vendors.values();
        let sides = vendors.clone().flat_map(|it| [&it.buy, &it.sell]).flatten();
        let any_side = |test: fn(&SideConfig) -> bool| sides.clone().any(test);
        let any_rule = |test: fn(&RuleConfig) -> bool| config.rules.iter().any(test);

        let efficiencies = config.efficiencies();
        let can_charge = config.site.is_some() || vendors.clone().any(|it| it.buy.is_some());
        let has_tiers = any_rule(|rule| matches!(rule, RuleConfig::Tiers { .. }));
        let limit = &config.daily_limit;
        let daily_limits = [limit.sold, limit.bought, limit.throughput, limit.cycles];
        Self {
            has_losses: !can_charge
                || efficiencies.buy * efficiencies.sell < 1.0
                || any_side(|it| it.fuel.0 > 0.0 || it.efficiency.is_some_and(|it| it.0 < 1.0)),
            has_fees: has_tiers
                || any_side(|it| it.fee.0 != 0.0 || it.fixed_cost.0 > 0.0)
                || any_rule(|rule| matches!(rule, RuleConfig::Batches(_))),
            has_wear: config.degradation_cost.0 > 0.0
                || daily_limits.iter().any(Option::is_some)
                || any_side(|it| it.start_cost.0 > 0.0),
            has_tiers,
        }
    }
}
