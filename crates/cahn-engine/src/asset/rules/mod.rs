//! A desk's rules, compiled to the paper's vendors and constraints (its Section 6 and Appendix A).
//!
//! A rule about sizes reshapes a [`Trade`]. Every other rule becomes [`Pattern`]s, which repeat in
//! each period.

mod any_of;
mod compiler;
mod ladder;
mod pattern;
mod settings;
mod sizes;
mod timing;

use self::compiler::{Compiler, check_periods};
pub use self::pattern::{Literal, Pattern, Test};
use super::config::{AssetConfig, RuleConfig};
use super::error::{AssetError, clash};
use super::trade::Trade;

/// A trade with no `min_rate` counts as running from this share of its most rate: 0.1 MW of 100.
const LEAST_RUNNING_SHARE: f64 = 1e-3;

/// What an asset's rules ask of every period.
#[derive(Debug, Default)]
pub(super) struct Rules {
    pub patterns: Vec<Pattern>,
    /// How many periods the longest pattern reaches past its first.
    pub lookback: usize,
}

impl Rules {
    /// Compiles the rules of `config`, and reshapes the `trades` that they give sizes to.
    pub(super) fn compile(config: &AssetConfig, trades: &mut [Trade]) -> Result<Self, AssetError> {
        let mut compiler = Compiler::new(trades);
        // Sizes go first, because what the other rules may say depends on them.
        let mut rules: Vec<_> = config.rules.iter().enumerate().collect();
        rules.sort_by_key(|(_, rule)| !is_about_sizes(rule));
        for (index, rule) in rules {
            add_rule(&mut compiler, rule, config)
                .map_err(|error| error.within(format_args!("rules[{index}]")))?;
        }
        timing::check_runs_fit_rests(&config.rules, compiler.trades)?;
        timing::start_costs(&mut compiler)?;
        if !config.buy_and_sell_at_once {
            timing::one_side_at_a_time(&mut compiler)?;
        }
        let patterns = compiler.finish();
        give_least_running_rates(config, &patterns, trades);
        Ok(Self {
            lookback: patterns.iter().map(Pattern::span).max().unwrap_or(0),
            patterns,
        })
    }
}

fn is_about_sizes(rule: &RuleConfig) -> bool {
    matches!(rule, RuleConfig::Batches(_) | RuleConfig::Tiers { .. })
}

fn add_rule(
    compiler: &mut Compiler<'_>,
    rule: &RuleConfig,
    asset: &AssetConfig,
) -> Result<(), AssetError> {
    compiler.begin_rule(&rule.to_string());
    match rule {
        RuleConfig::Tiers { trade, tiers } => {
            let trade = compiler.trade(trade)?;
            sizes::set_tiers(&mut compiler.trades[trade], tiers)
        }
        RuleConfig::Batches(batches) => {
            let trade = compiler.trade(&batches.trade)?;
            sizes::set_batches(&mut compiler.trades[trade], batches)
        }
        RuleConfig::PowerSettings(settings) => settings::power_settings(compiler, settings),
        RuleConfig::PowerLadder(_) if asset.buy_and_sell_at_once => {
            Err(clash("", "`power_ladder`", "`buy_and_sell_at_once`"))
        }
        RuleConfig::PowerLadder(rungs) => ladder::power_ladder(compiler, rungs),
        RuleConfig::MinRun { trade, periods } => {
            let group = compiler.group(trade)?;
            timing::min_run(compiler, &group, check_periods("periods", *periods, 1)?)
        }
        RuleConfig::MinIdle { trade, periods } => {
            let group = compiler.group(trade)?;
            timing::min_idle(compiler, &group, check_periods("periods", *periods, 1)?)
        }
        RuleConfig::Rest { trade, every } => {
            let group = compiler.group(trade)?;
            timing::rest(compiler, &group, check_periods("every", *every, 2)?)
        }
        RuleConfig::Pause { periods } => {
            timing::pause(compiler, check_periods("periods", *periods, 1)?)
        }
        RuleConfig::Exclusive { trades } => timing::exclusive(compiler, trades),
        RuleConfig::AnyOf { conditions, .. } => any_of::any_of(compiler, conditions),
    }
}

/// "Above 0" is not a closed condition, so no plan is best under it. A trade that a rule must see
/// running therefore gets a least rate, unless it has one or comes in lots.
fn give_least_running_rates(config: &AssetConfig, patterns: &[Pattern], trades: &mut [Trade]) {
    for literal in patterns.iter().flat_map(|pattern| &pattern.literals) {
        let trade = &mut trades[literal.trade];
        if literal.test == Test::Running && trade.min_rate == 0.0 && trade.lot.is_none() {
            let most = trade.max_rate.min(config.max_rates()[trade.side]);
            trade.min_rate = LEAST_RUNNING_SHARE * most.min(config.rate_that_fills_store());
        }
    }
}
