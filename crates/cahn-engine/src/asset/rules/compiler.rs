//! What every kind of rule needs while it is compiled: the trades by name, and a place for its
//! patterns.

use std::sync::Arc;

use cahn_solver::problem::{Relation, Side};

use super::pattern::{Literal, Pattern, Test};
use crate::asset::error::{AssetError, clash};
use crate::asset::trade::{Trade, find_trade, on_side};

/// The most constraints that the rules may add to each period.
const MAX_CONSTRAINTS: usize = 4_096;
/// The most periods that one rule may cover.
const MAX_PERIODS: usize = 1_000;

/// The patterns so far, and the trades that rules may reshape.
pub(super) struct Compiler<'a> {
    pub trades: &'a mut [Trade],
    patterns: Vec<Pattern>,
    /// The rule being compiled, in words.
    rule: Arc<str>,
    /// How many of the solver's constraints the patterns come to in each period.
    constraints: usize,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(trades: &'a mut [Trade]) -> Self {
        Self {
            trades,
            patterns: Vec::new(),
            rule: "".into(),
            constraints: 0,
        }
    }

    /// Names the rule that the next patterns belong to.
    pub(super) fn begin_rule(&mut self, rule: &str) {
        self.rule = rule.into();
    }

    pub(super) fn finish(self) -> Vec<Pattern> {
        self.patterns
    }

    /// Adds a pattern of the present rule: at least one of `literals` must hold.
    pub(super) fn require_any(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
    ) -> Result<&mut Pattern, AssetError> {
        let literals: Vec<_> = literals.into_iter().collect();
        let mut constraints: usize = 1;
        for literal in &literals {
            constraints = constraints.saturating_mul(self.conditions_in(literal)?);
        }
        self.constraints = self.constraints.saturating_add(constraints);
        if self.constraints > MAX_CONSTRAINTS {
            return Err(AssetError::of_table(format!(
                "the rules come to more than {MAX_CONSTRAINTS} constraints a period; use fewer \
                 periods or trades"
            )));
        }
        Ok(self.patterns.push_mut(Pattern {
            rule: Arc::clone(&self.rule),
            literals,
            penalty: None,
            is_idle_outside: true,
            is_structural: false,
        }))
    }

    /// How many conditions on offers must all hold for `literal` to. A constraint can only list
    /// alternatives, so a pattern becomes one for each way to pick a condition from each literal.
    fn conditions_in(&self, literal: &Literal) -> Result<usize, AssetError> {
        let trade = &self.trades[literal.trade];
        match (literal.test, trade.batches) {
            (Test::Rate(_), Some(_)) => {
                let batches = format!("`batches` of {}", trade.name);
                Err(clash("", "a rule on its rate", &batches))
            }
            // Batches are offered in powers of two, and each of those offers must be 0.
            (Test::Idle, Some(batches)) => Ok(batches.max_count.ilog2() as usize + 1),
            (Test::Rate(Relation::Equals(_)), None) if !trade.tiers.is_empty() => Ok(2),
            _ => Ok(1),
        }
    }

    /// The trade that a rule's `trade` key names.
    pub(super) fn trade(&self, name: &str) -> Result<usize, AssetError> {
        find_trade(self.trades, name).map_err(|error| error.within("trade"))
    }

    /// The trades that a rule's `trade` key names, where it may name several.
    pub(super) fn group(&self, name: &str) -> Result<Vec<usize>, AssetError> {
        find_group(self.trades, name).map_err(|error| error.within("trade"))
    }

    pub(super) fn side(&self, side: Side) -> Vec<usize> {
        on_side(self.trades, side).collect()
    }
}

/// One trade, all on a side (`sell`, `buy`), or `any`.
pub(super) fn find_group(trades: &[Trade], name: &str) -> Result<Vec<usize>, AssetError> {
    let members: Vec<_> = match name {
        "any" => (0..trades.len())
            .filter(|&it| trades[it].moves_stock())
            .collect(),
        "sell" => on_side(trades, Side::Sell).collect(),
        "buy" => on_side(trades, Side::Buy).collect(),
        _ => Vec::new(),
    };
    if members.is_empty() {
        return Ok(vec![find_trade(trades, name)?]);
    }
    Ok(members)
}

/// Refuses a number of periods below `least`, or past what a rule may cover.
pub(super) fn check_periods(key: &str, periods: usize, least: usize) -> Result<usize, AssetError> {
    if (least..=MAX_PERIODS).contains(&periods) {
        return Ok(periods);
    }
    let fault = format!("{periods} periods are out of range; use {least} to {MAX_PERIODS}");
    Err(AssetError::new(key, fault))
}
