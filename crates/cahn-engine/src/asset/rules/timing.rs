//! Rules about when trades may run (the paper's Appendix A.1).
//!
//! A group runs when any of its trades does. So "the group runs" is one literal for each trade in
//! the same pattern, and "the group is idle" takes a pattern for each trade.

use cahn_solver::problem::Side;

use super::compiler::{Compiler, find_group};
use super::pattern::Literal;
use super::pattern::Test::{Idle, Running};
use crate::asset::config::RuleConfig;
use crate::asset::error::{AssetError, clash};
use crate::asset::trade::Trade;

/// Once the group starts, it runs for `periods`.
pub(super) fn min_run(
    compiler: &mut Compiler<'_>,
    group: &[usize],
    periods: usize,
) -> Result<(), AssetError> {
    for later in 1..periods {
        for &starter in group {
            // It was running already, or it does not start now, or it still runs `later`.
            let mut literals: Vec<_> = running(group, 0).collect();
            literals.push(Idle.of(starter, 1));
            literals.extend(running(group, 1 + later));
            compiler.require_any(literals)?;
        }
    }
    Ok(())
}

/// Once the group stops, it stays idle for `periods`.
pub(super) fn min_idle(
    compiler: &mut Compiler<'_>,
    group: &[usize],
    periods: usize,
) -> Result<(), AssetError> {
    for later in 1..periods {
        for (stopper, starter) in pairs(group, group) {
            // It was idle already, or it does not stop now, or it is still idle `later`.
            let mut literals = vec![Idle.of(stopper, 0)];
            literals.extend(running(group, 1));
            literals.push(Idle.of(starter, 1 + later));
            compiler.require_any(literals)?;
        }
    }
    Ok(())
}

/// The group is idle at least once in `every` periods.
pub(super) fn rest(
    compiler: &mut Compiler<'_>,
    group: &[usize],
    every: usize,
) -> Result<(), AssetError> {
    // Whichever trade is picked in each period, one of the picks must be idle. The picks count up
    // like an odometer, until they run out or the compiler refuses so many.
    let mut picks = vec![0; every];
    loop {
        let literals = (0..every).map(|offset| Idle.of(group[picks[offset]], offset));
        compiler.require_any(literals)?;
        let Some(digit) = picks.iter().position(|&pick| pick + 1 < group.len()) else {
            return Ok(());
        };
        picks[..digit].fill(0);
        picks[digit] += 1;
    }
}

/// So many idle periods lie between a sale and a purchase, in either order.
pub(super) fn pause(compiler: &mut Compiler<'_>, periods: usize) -> Result<(), AssetError> {
    for (sale, purchase) in sales_and_purchases(compiler) {
        for later in 1..=periods {
            compiler.require_any([Idle.of(sale, 0), Idle.of(purchase, later)])?;
            compiler.require_any([Idle.of(purchase, 0), Idle.of(sale, later)])?;
        }
    }
    Ok(())
}

/// At most one of the trades that `names` cover runs in a period.
pub(super) fn exclusive(compiler: &mut Compiler<'_>, names: &[String]) -> Result<(), AssetError> {
    let mut trades = Vec::new();
    for name in names {
        let group = find_group(compiler.trades, name).map_err(|error| error.within("trades"))?;
        trades.extend(group);
    }
    trades.sort_unstable();
    trades.dedup();
    if trades.len() < 2 {
        let fault = "one trade excludes nothing; name at least two";
        return Err(AssetError::new("trades", fault));
    }
    for (first, second) in pairs(&trades, &trades).filter(|(first, second)| first < second) {
        compiler.require_any([Idle.of(first, 0), Idle.of(second, 0)])?;
    }
    Ok(())
}

/// No period both sells and buys.
pub(super) fn one_side_at_a_time(compiler: &mut Compiler<'_>) -> Result<(), AssetError> {
    compiler.begin_rule("one side at a time");
    for (sale, purchase) in sales_and_purchases(compiler) {
        let pattern = compiler.require_any([Idle.of(sale, 0), Idle.of(purchase, 0)])?;
        pattern.is_structural = true;
    }
    Ok(())
}

/// A start breaks "it was running before, or it is idle now", and pays the penalty.
pub(super) fn start_costs(compiler: &mut Compiler<'_>) -> Result<(), AssetError> {
    compiler.begin_rule("start_cost");
    for trade in 0..compiler.trades.len() {
        let cost = compiler.trades[trade].start_cost;
        if cost > 0.0 {
            let pattern = compiler.require_any([Running.of(trade, 0), Idle.of(trade, 1)])?;
            pattern.penalty = Some(cost);
        }
    }
    Ok(())
}

/// Refuses a `min_run` that a `rest` would always cut short, since the trade could never start.
pub(super) fn check_runs_fit_rests(
    rules: &[RuleConfig],
    trades: &[Trade],
) -> Result<(), AssetError> {
    for (index, rule) in rules.iter().enumerate() {
        if let RuleConfig::MinRun { trade, periods } = rule {
            let runners = find_group(trades, trade)?;
            check_run_fits_rests(&runners, *periods, rules, trades)
                .map_err(|error| error.within(format_args!("rules[{index}]")))?;
        }
    }
    Ok(())
}

fn check_run_fits_rests(
    runners: &[usize],
    periods: usize,
    rules: &[RuleConfig],
    trades: &[Trade],
) -> Result<(), AssetError> {
    for rule in rules {
        let RuleConfig::Rest { trade, every } = rule else {
            continue;
        };
        let resting = find_group(trades, trade)?;
        if *every <= periods && runners.iter().all(|runner| resting.contains(runner)) {
            let run = format!("a `min_run` of {periods} periods");
            let rest = format!("a `rest` in every {every}");
            return Err(clash("periods", &run, &rest));
        }
    }
    Ok(())
}

fn running(group: &[usize], offset: usize) -> impl Iterator<Item = Literal> {
    group.iter().map(move |&trade| Running.of(trade, offset))
}

/// Every pair of a sale and a purchase.
fn sales_and_purchases(compiler: &Compiler<'_>) -> Vec<(usize, usize)> {
    pairs(&compiler.side(Side::Sell), &compiler.side(Side::Buy)).collect()
}

fn pairs(firsts: &[usize], seconds: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    firsts
        .iter()
        .flat_map(move |&first| seconds.iter().map(move |&second| (first, second)))
}
