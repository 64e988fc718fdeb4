//! A desk's rules, compiled to the paper's vendors and constraints (its Section 6 and Appendix A).
//!
//! A rule about sizes reshapes a [`Trade`]. Every other rule becomes [`Pattern`]s, which repeat in each period.

mod pattern;
mod sizes;
mod timing;

use std::sync::Arc;

use cahn_solver::problem::{Relation, Side};
use cahn_text::{nearest, quoted};
pub use pattern::{Literal, Pattern, Test};
use serde::Deserialize;
use sizes::{Setting, TierConfig};

use super::config::AssetConfig;
use super::error::clash;
use super::numbers::{Amount, Positive, unlimited_unless};
use super::{AssetError, Trade};

/// The most constraints that the rules may add to each period.
const MAX_CLAUSES: usize = 4_096;
/// The most periods that one rule may span.
const MAX_SPAN: usize = 1_000;
/// A trade with no `min_rate` counts as running from this share of its most rate: 0.1 MW of 100.
const LEAST_RUNNING_SHARE: f64 = 1e-3;

#[derive(Debug, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum RuleConfig {
    Tiers {
        trade: String,
        tiers: Vec<TierConfig>,
    },
    PowerSettings {
        trade: String,
        rates: Vec<Setting>,
        max_step: Option<usize>,
        #[serde(default)]
        ramp_from_idle: bool,
    },
    Batches {
        trade: String,
        size: Positive,
        max_count: u32,
        #[serde(default)]
        cost: Amount,
        #[serde(default)]
        full: bool,
    },
    MinRun {
        trade: String,
        periods: usize,
    },
    MinIdle {
        trade: String,
        periods: usize,
    },
    Rest {
        trade: String,
        every: usize,
    },
    Pause {
        periods: usize,
    },
    Exclusive {
        trades: Vec<String>,
    },
    AnyOf {
        name: Option<String>,
        conditions: Vec<ConditionConfig>,
    },
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ConditionConfig {
    #[serde(default)]
    offset: i32,
    trade: String,
    equals: Option<Amount>,
    at_most: Option<Amount>,
    at_least: Option<Amount>,
}

#[derive(Debug, Default)]
pub(super) struct Rules {
    pub patterns: Vec<Pattern>,
    /// The longest span of a pattern.
    pub lookback: usize,
}

/// The rules so far, and the trades that they may reshape.
struct Compiler<'a> {
    trades: &'a mut [Trade],
    patterns: Vec<Pattern>,
    /// The rule being compiled, in words.
    label: Arc<str>,
    clauses: usize,
}

impl Rules {
    pub(super) fn compile(config: &AssetConfig, trades: &mut [Trade]) -> Result<Self, AssetError> {
        let mut compiler = Compiler {
            trades,
            patterns: Vec::new(),
            label: "".into(),
            clauses: 0,
        };
        // Sizes go first, because what the other rules may say depends on them.
        let mut rules: Vec<_> = config.rules.iter().enumerate().collect();
        rules.sort_by_key(|(_, rule)| {
            !matches!(rule, RuleConfig::Batches { .. } | RuleConfig::Tiers { .. })
        });
        for (index, rule) in rules {
            compiler
                .rule(rule)
                .map_err(|error| error.within(format_args!("rules[{index}]")))?;
        }
        timing::check_runs_fit_rests(&config.rules, compiler.trades)?;
        compiler.start_costs()?;
        if !config.buy_and_sell_at_once {
            compiler.one_side_at_a_time()?;
        }
        let Compiler {
            trades, patterns, ..
        } = compiler;
        // "Above 0" is not a closed condition, so a trade that must be seen to run needs a least rate.
        for literal in patterns
            .iter()
            .flat_map(|pattern| &pattern.literals)
            .filter(|literal| literal.test == Test::Running)
        {
            let trade = &mut trades[literal.trade];
            if trade.min_rate == 0.0 && trade.lot.is_none() {
                let shared = if trade.side == Side::Buy {
                    config.max_buy_rate
                } else {
                    config.max_sell_rate
                };
                let whole_store = config.capacity.0 * config.rates_per.seconds()
                    / config.period.0.as_seconds_f64();
                trade.min_rate = LEAST_RUNNING_SHARE
                    * trade
                        .max_rate
                        .min(unlimited_unless(shared))
                        .min(whole_store);
            }
        }
        Ok(Self {
            lookback: patterns.iter().map(Pattern::span).max().unwrap_or(0),
            patterns,
        })
    }
}

impl Compiler<'_> {
    fn rule(&mut self, rule: &RuleConfig) -> Result<(), AssetError> {
        self.label = rule.to_string().into();
        match rule {
            RuleConfig::Tiers { trade, tiers } => {
                sizes::tiers(&mut self.trades[self.one(trade)?], tiers)
            }
            &RuleConfig::Batches {
                ref trade,
                size,
                max_count,
                cost,
                full,
            } => sizes::batches(
                &mut self.trades[self.one(trade)?],
                size.0,
                max_count,
                cost.0,
                full,
            ),
            RuleConfig::PowerSettings {
                trade,
                rates,
                max_step,
                ramp_from_idle,
            } => self.power_settings(self.one(trade)?, rates, *max_step, *ramp_from_idle),
            RuleConfig::MinRun { trade, periods } => {
                self.min_run(&self.group(trade)?, span("periods", *periods, 1)?)
            }
            RuleConfig::MinIdle { trade, periods } => {
                self.min_idle(&self.group(trade)?, span("periods", *periods, 1)?)
            }
            RuleConfig::Rest { trade, every } => {
                self.rest(&self.group(trade)?, span("every", *every, 2)?)
            }
            RuleConfig::Pause { periods } => self.pause(span("periods", *periods, 1)?),
            RuleConfig::Exclusive { trades } => self.exclusive(trades),
            RuleConfig::AnyOf { conditions, .. } => self.any_of(conditions),
        }
    }

    fn any_of(&mut self, conditions: &[ConditionConfig]) -> Result<(), AssetError> {
        let Some(first) = conditions.iter().map(|condition| condition.offset).min() else {
            return Err(AssetError::new(
                "conditions",
                "there are no conditions; give at least one",
            ));
        };
        let literal = |condition: &ConditionConfig| {
            let [equals, at_most, at_least] =
                [condition.equals, condition.at_most, condition.at_least]
                    .map(|rate| rate.map(|rate| rate.0));
            let relation = Relation::one_of(equals, at_most, at_least)
                .map_err(|fault| AssetError::new("", fault))?;
            let offset = span("offset", condition.offset.abs_diff(first) as usize, 0)?;
            let test = if relation.interval() == (0.0, 0.0) {
                Test::Idle
            } else {
                Test::Rate(relation)
            };
            Ok(Literal {
                offset,
                trade: self.one(&condition.trade)?,
                test,
            })
        };
        let place = |index: usize| {
            move |error: AssetError| error.within(format_args!("conditions[{index}]"))
        };
        let literals = conditions
            .iter()
            .enumerate()
            .map(|(index, condition)| literal(condition).map_err(place(index)));
        let literals = literals.collect::<Result<Vec<_>, _>>()?;
        let is_possible = |literal: &Literal| match literal.test {
            Test::Rate(relation) => relation.interval().0 <= self.trades[literal.trade].max_rate,
            Test::Idle | Test::Running => true,
        };
        if !literals.iter().any(is_possible) {
            return Err(AssetError::new(
                "conditions",
                "every condition asks for more than its trade's `max_rate`; lower one",
            ));
        }
        self.push(literals)?.is_idle_outside = false;
        Ok(())
    }

    /// Adds a pattern of the present rule.
    fn push(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
    ) -> Result<&mut Pattern, AssetError> {
        let literals: Vec<_> = literals.into_iter().collect();
        let mut clauses: usize = 1;
        for literal in &literals {
            let trade = &self.trades[literal.trade];
            // One literal may stand for several conditions that must all hold, and those multiply.
            clauses = clauses.saturating_mul(match (literal.test, trade.batches) {
                (Test::Rate(_), Some(_)) => {
                    return Err(clash(
                        "",
                        "a rule on its rate",
                        &format!("`batches` of {}", trade.name),
                    ));
                }
                (Test::Idle, Some(batches)) => batches.max_count.ilog2() as usize + 1,
                (Test::Rate(Relation::Equals(_)), None) if !trade.tiers.is_empty() => 2,
                _ => 1,
            });
        }
        self.clauses = self.clauses.saturating_add(clauses);
        if self.clauses > MAX_CLAUSES {
            let fault = format!(
                "the rules come to more than {MAX_CLAUSES} constraints a period; use fewer periods or trades"
            );
            return Err(AssetError::new("", fault));
        }
        let rule = Arc::clone(&self.label);
        Ok(self.patterns.push_mut(Pattern {
            rule,
            literals,
            penalty: None,
            is_idle_outside: true,
            is_structural: false,
        }))
    }

    fn one(&self, name: &str) -> Result<usize, AssetError> {
        find_trade(self.trades, name).map_err(|error| error.within("trade"))
    }

    fn group(&self, name: &str) -> Result<Vec<usize>, AssetError> {
        find_group(self.trades, name).map_err(|error| error.within("trade"))
    }

    fn side(&self, side: Side) -> Vec<usize> {
        (0..self.trades.len())
            .filter(|&trade| self.trades[trade].side == side)
            .collect()
    }
}

/// The position of the trade called `name`, as in `sell.spot`.
pub(super) fn find_trade(trades: &[Trade], name: &str) -> Result<usize, AssetError> {
    trades
        .iter()
        .position(|trade| *trade.name == *name)
        .ok_or_else(|| {
            let names = || trades.iter().map(|trade| &*trade.name);
            let example = nearest(name, names())
                .or(names().next())
                .unwrap_or_default();
            AssetError::new(
                "",
                format_args!(
                    "{} is not one of the asset's trades; did you mean {}?",
                    quoted(name),
                    quoted(example)
                ),
            )
        })
}

/// One trade, all on a side (`sell`, `buy`), or `any`.
fn find_group(trades: &[Trade], name: &str) -> Result<Vec<usize>, AssetError> {
    let is_member = |&index: &usize| name == "any" || name == trades[index].side.to_string();
    let members: Vec<_> = (0..trades.len()).filter(is_member).collect();
    if members.is_empty() {
        find_trade(trades, name).map(|trade| vec![trade])
    } else {
        Ok(members)
    }
}

fn span(key: &str, periods: usize, least: usize) -> Result<usize, AssetError> {
    if (least..=MAX_SPAN).contains(&periods) {
        return Ok(periods);
    }
    Err(AssetError::new(
        key,
        format_args!("{periods} periods are out of range; use {least} to {MAX_SPAN}"),
    ))
}

/// A rule's name in decisions and reports.
impl std::fmt::Display for RuleConfig {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Tiers { trade, .. } => write!(formatter, "tiers {trade}"),
            Self::PowerSettings { trade, .. } => write!(formatter, "power_settings {trade}"),
            Self::Batches { trade, .. } => write!(formatter, "batches {trade}"),
            Self::MinRun { trade, .. } => write!(formatter, "min_run {trade}"),
            Self::MinIdle { trade, .. } => write!(formatter, "min_idle {trade}"),
            Self::Rest { trade, .. } => write!(formatter, "rest {trade}"),
            Self::Pause { .. } => formatter.write_str("pause"),
            Self::Exclusive { trades } => write!(formatter, "exclusive {}", trades.join(", ")),
            Self::AnyOf { name, .. } => formatter.write_str(&cahn_text::printable(
                name.as_deref().unwrap_or("any_of"),
                80,
            )),
        }
    }
}
