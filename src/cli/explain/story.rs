//! A decision in words.

use std::fmt::{self, Display, Formatter};

use cahn_engine::{Decision, Origin, Planned, PlannedPeriod, Provenance, Trades};
use cahn_solver::problem::{Condition, Constraint, Relation};
use cahn_solver::solver::{self, Options, Outcome};
use cahn_text::printable;
use cahn_time::stamp;

use crate::cli::table::{Table, amount, money};

/// Runs of the plan that are shown.
const MOST_RUNS: usize = 12;

pub(super) struct Story<'a> {
    pub decision: &'a Decision,
    /// The decision's problem, solved again.
    pub planned: Option<&'a Planned>,
}

impl Display for Story<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let decision = self.decision;
        let (opening, closing) = (
            amount(decision.opening_stock),
            amount(decision.closing_stock),
        );
        let what = format!(
            "{}; stock {opening} to {closing}; payoff {}",
            trades(&decision.trades),
            money(decision.payoff)
        );
        let committed = (!decision.committed.is_empty())
            .then(|| format!("of that, positions cover: {}", trades(&decision.committed)));
        section(
            formatter,
            &format!("{}: {}", decision.id, decision.status.as_str()),
            [what].into_iter().chain(committed),
        )?;
        section(
            formatter,
            "Warnings",
            decision
                .warnings
                .iter()
                .map(|warning| warning.message.clone()),
        )?;
        section(formatter, "Why", self.reasons())?;
        section(formatter, "Best trade at each price", bid_curve(decision))?;
        section(
            formatter,
            "Later periods must",
            decision
                .pending
                .iter()
                .map(|it| format!("{} ({})", it.text, it.rule)),
        )?;
        section(
            formatter,
            "Prices used",
            decision.sources.iter().take(MOST_RUNS).map(source),
        )?;
        section(formatter, "Plan", plan(&decision.plan))
    }
}

impl Story<'_> {
    fn reasons(&self) -> Vec<String> {
        let decision = self.decision;
        let prices = || decision.plan.iter().filter_map(|period| period.price);
        let price = decision
            .price
            .zip(prices().reduce(f64::min).zip(prices().reduce(f64::max)))
            .map(|(price, (low, high))| {
                format!(
                    "the expected price is {}, in a horizon that runs from {} to {}",
                    money(price),
                    money(low),
                    money(high)
                )
            });
        let worth = decision
            .marginal_value
            .map(|value| format!("a unit of stock is worth {} to the plan", money(value)));
        let end_value = self.planned.and_then(|planned| planned.frame.end_value);
        let end_value = end_value.map(|value| {
            format!(
                "a unit left at the horizon's end counts as {}",
                money(value)
            )
        });
        let binding = (!decision.binding.is_empty())
            .then(|| format!("it is held by: {}", decision.binding.join(", ")));
        [price, worth, end_value, self.against_idling(), binding]
            .into_iter()
            .flatten()
            .collect()
    }

    /// What the best plan that trades nothing in this period would earn.
    fn against_idling(&self) -> Option<String> {
        let planned = self.planned.filter(|_| !self.decision.trades.is_empty())?;
        let mut problem = planned.problem().clone();
        let is_idle = |offer| Constraint::any_of([Condition::new(0, offer, Relation::Equals(0.0))]);
        problem
            .constraints
            .extend((0..problem.periods[0].offers.len()).map(is_idle));
        Some(match solver::solve(&problem, &Options::default()).ok()? {
            Outcome::Infeasible(_) => "standing idle would break a bound or an obligation".into(),
            Outcome::Solved(idle) => {
                let (payoff, gain) = (
                    money(self.decision.horizon_payoff),
                    money(planned.solution().payoff - idle.payoff),
                );
                format!(
                    "the plan earns {payoff}, which is {gain} more than the best that stands idle now"
                )
            }
        })
    }
}

fn section(
    formatter: &mut Formatter<'_>,
    title: &str,
    lines: impl IntoIterator<Item = String>,
) -> fmt::Result {
    let mut lines = lines.into_iter().peekable();
    if lines.peek().is_some() {
        writeln!(formatter, "{}", printable(title, 300))?;
    }
    lines.try_for_each(|line| writeln!(formatter, "  {}", printable(&line, 1_000)))
}

fn trades(trades: &Trades) -> String {
    let sales = trades
        .sell
        .iter()
        .map(|(vendor, quantity)| format!("sell {} to {vendor}", amount(*quantity)));
    let purchases = trades
        .buy
        .iter()
        .map(|(vendor, quantity)| format!("buy {} from {vendor}", amount(*quantity)));
    sales
        .chain(purchases)
        .reduce(|all, next| format!("{all}, {next}"))
        .unwrap_or_else(|| "trade nothing".into())
}

fn net(sale: f64) -> String {
    match sale {
        0.0 => "nothing".into(),
        _ => format!(
            "{} {}",
            if sale > 0.0 { "sell" } else { "buy" },
            amount(sale.abs())
        ),
    }
}

fn bid_curve(decision: &Decision) -> Vec<String> {
    let Some(curve) = &decision.bid_curve else {
        return Vec::new();
    };
    let mut table = Table::new(&["price", "trade", ""]);
    let now = curve
        .steps
        .iter()
        .rposition(|step| step.from_price <= decision.price);
    for (index, step) in curve.steps.iter().enumerate() {
        let price = step
            .from_price
            .map_or("lowest".into(), |price| format!("from {}", money(price)));
        table.row([
            price,
            net(step.net_sale),
            if now == Some(index) {
                "← expected"
            } else {
                ""
            }
            .into(),
        ]);
    }
    table
        .to_string()
        .lines()
        .skip(1)
        .map(String::from)
        .collect()
}

fn source(source: &Provenance) -> String {
    let what = match source.origin {
        Origin::Price => "prices".into(),
        Origin::Forecast => format!(
            "forecast `{}`",
            source.source.as_deref().unwrap_or_default()
        ),
        Origin::Carried => "the last price, carried".into(),
    };
    let issued = source
        .issued_at
        .map(|time| format!(", issued {}", stamp(time)))
        .unwrap_or_default();
    format!(
        "{}, {} to {}: {what}{issued}",
        source.market,
        stamp(source.interval.start),
        stamp(source.interval.end)
    )
}

/// The runs of periods that trade in one direction.
fn plan(periods: &[PlannedPeriod]) -> Vec<String> {
    let mut table = Table::new(&["from", ">periods", "trade", ">mean price", ">stock after"]);
    let runs =
        periods.chunk_by(|a, b| a.net_sale.partial_cmp(&0.0) == b.net_sale.partial_cmp(&0.0));
    for run in runs.filter(|run| run[0].net_sale != 0.0).take(MOST_RUNS) {
        let total: f64 = run.iter().map(|period| period.net_sale).sum();
        let cash: Option<f64> = run
            .iter()
            .map(|period| Some(period.net_sale * period.price?))
            .sum();
        let (price, stock) = (
            cash.map(|cash| money(cash / total)).unwrap_or_default(),
            amount(run[run.len() - 1].stock),
        );
        table.row([
            stamp(run[0].start),
            run.len().to_string(),
            net(total),
            price,
            stock,
        ]);
    }
    table
        .to_string()
        .lines()
        .filter(|line| !line.is_empty())
        .map(String::from)
        .collect()
}
