//! Rules about when trades may run (the paper's Appendix A.1).
//!
//! A group runs when any of its trades does, so "the group is idle" takes one pattern for each of them.

use cahn_solver::problem::Side;

use super::Test::{Idle, Running};
use super::{Compiler, Literal, RuleConfig, find_group};
use crate::asset::error::clash;
use crate::asset::{AssetError, Trade};

impl Compiler<'_> {
    /// It was running before, or it does not start now, or it still runs `later`.
    pub(super) fn min_run(&mut self, group: &[usize], periods: usize) -> Result<(), AssetError> {
        for later in 1..periods {
            for &starter in group {
                self.push(
                    running(group, 0)
                        .chain([Idle.of(starter, 1)])
                        .chain(running(group, 1 + later)),
                )?;
            }
        }
        Ok(())
    }

    /// It was idle before, or it does not stop now, or it is still idle `later`.
    pub(super) fn min_idle(&mut self, group: &[usize], periods: usize) -> Result<(), AssetError> {
        for later in 1..periods {
            for (stopper, starter) in pairs(group, group) {
                self.push(
                    [Idle.of(stopper, 0)]
                        .into_iter()
                        .chain(running(group, 1))
                        .chain([Idle.of(starter, 1 + later)]),
                )?;
            }
        }
        Ok(())
    }

    /// Whichever of the group's trades is picked in each of `every` periods, one of the picks is idle.
    pub(super) fn rest(&mut self, group: &[usize], every: usize) -> Result<(), AssetError> {
        let mut picks = vec![0; every];
        loop {
            self.push(
                picks
                    .iter()
                    .enumerate()
                    .map(|(offset, &pick)| Idle.of(group[pick], offset)),
            )?;
            let Some(digit) = picks.iter().position(|&pick| pick + 1 < group.len()) else {
                return Ok(());
            };
            picks[..digit].fill(0);
            picks[digit] += 1;
        }
    }

    pub(super) fn pause(&mut self, periods: usize) -> Result<(), AssetError> {
        for (sale, purchase) in pairs(&self.side(Side::Sell), &self.side(Side::Buy)) {
            for later in 1..=periods {
                self.push([Idle.of(sale, 0), Idle.of(purchase, later)])?;
                self.push([Idle.of(purchase, 0), Idle.of(sale, later)])?;
            }
        }
        Ok(())
    }

    pub(super) fn exclusive(&mut self, names: &[String]) -> Result<(), AssetError> {
        let group =
            |name: &String| find_group(self.trades, name).map_err(|error| error.within("trades"));
        let mut trades = names
            .iter()
            .map(group)
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        trades.sort_unstable();
        trades.dedup();
        if trades.len() < 2 {
            return Err(AssetError::new(
                "trades",
                "one trade excludes nothing; name at least two",
            ));
        }
        for (first, second) in pairs(&trades, &trades).filter(|(first, second)| first < second) {
            self.push([Idle.of(first, 0), Idle.of(second, 0)])?;
        }
        Ok(())
    }

    pub(super) fn one_side_at_a_time(&mut self) -> Result<(), AssetError> {
        self.label = "one side at a time".into();
        for (sale, purchase) in pairs(&self.side(Side::Sell), &self.side(Side::Buy)) {
            self.push([Idle.of(sale, 0), Idle.of(purchase, 0)])?
                .is_structural = true;
        }
        Ok(())
    }

    /// A start breaks "it was running before, or it is idle now", and pays the penalty.
    pub(super) fn start_costs(&mut self) -> Result<(), AssetError> {
        self.label = "start_cost".into();
        for trade in 0..self.trades.len() {
            let cost = self.trades[trade].start_cost;
            if cost > 0.0 {
                self.push([Running.of(trade, 0), Idle.of(trade, 1)])?
                    .penalty = Some(cost);
            }
        }
        Ok(())
    }
}

/// Refuses a `min_run` that a `rest` would always cut short, since the trade could then never start.
pub(super) fn check_runs_fit_rests(
    rules: &[RuleConfig],
    trades: &[Trade],
) -> Result<(), AssetError> {
    for (index, run) in rules.iter().enumerate() {
        let RuleConfig::MinRun {
            trade: runner,
            periods,
        } = run
        else {
            continue;
        };
        for rest in rules {
            let RuleConfig::Rest {
                trade: rester,
                every,
            } = rest
            else {
                continue;
            };
            let resting = find_group(trades, rester)?;
            if every <= periods
                && find_group(trades, runner)?
                    .iter()
                    .all(|trade| resting.contains(trade))
            {
                let (run, rest) = (
                    format!("a `min_run` of {periods} periods"),
                    format!("a `rest` in every {every}"),
                );
                return Err(clash(&format!("rules[{index}].periods"), &run, &rest));
            }
        }
    }
    Ok(())
}

fn running(group: &[usize], offset: usize) -> impl Iterator<Item = Literal> {
    group.iter().map(move |&trade| Running.of(trade, offset))
}

fn pairs(firsts: &[usize], seconds: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    firsts
        .iter()
        .flat_map(move |&first| seconds.iter().map(move |&second| (first, second)))
}
