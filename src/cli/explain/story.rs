//! A decision in words.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use cahn_engine::{
    ClearedCurve, Decision, Origin, PlannedPeriod, Provenance, SolvedModel, Trades, Units,
};
use cahn_solver::problem::{Condition, Constraint, Relation};
use cahn_solver::solver::{self, Options, Outcome};
use cahn_text::printable;
use cahn_time::stamp;

use super::reproduce::{self, Reproduced};
use super::{notices, policy, reserves, site};
use crate::cli::config::Config;
use crate::cli::table::{Table, amount, money};

/// Runs of the plan that are shown.
const MOST_RUNS: usize = 12;
const LONGEST_TITLE: usize = 300;
const LONGEST_LINE: usize = 1_000;

pub(super) struct Story<'a> {
    decision: &'a Decision,
    /// The decision's plan, solved again.
    solved: Option<&'a SolvedModel>,
    policy_reasons: Vec<String>,
    is_curve_offered: bool,
    /// `None` if the configuration lacks the asset.
    units: Option<Units>,
}

impl Display for Story<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let decision = self.decision;
        let heading = format!("{}: {}", decision.id, decision.status.as_str());
        let warnings = decision.warnings.iter().map(|it| it.message.clone());
        let pending = decision.pending.iter();
        let pending = pending.map(|it| format!("{} ({})", it.text, it.rule));
        let sources = decision.sources.iter().take(MOST_RUNS).map(source);

        section(formatter, &heading, self.outline())?;
        section(formatter, "Warnings", warnings)?;
        section(formatter, "Why", self.reasons())?;
        section(
            formatter,
            "Notices that the plan allows for",
            notices::later(decision),
        )?;
        let curve_title = if self.is_curve_offered {
            "Curve offered"
        } else {
            "Best trade at each price"
        };
        section(formatter, curve_title, bid_curve(decision))?;
        let cleared = decision.cleared.iter().map(cleared_curve);
        section(formatter, "Earlier curves that cleared", cleared)?;
        section(formatter, "Later periods must", pending)?;
        section(formatter, "Prices used", sources)?;
        section(formatter, "Positions", positions(&decision.plan))?;
        section(formatter, "Reserves", reserves::planned(&decision.plan))?;
        let plan_title = match decision.policy {
            Some(_) => "What the policy does on average",
            None => "Plan",
        };
        section(formatter, plan_title, plan(&decision.plan))
    }
}

impl<'a> Story<'a> {
    pub(super) fn new(
        decision: &'a Decision,
        reproduced: Option<&'a Reproduced>,
        config: &Config,
    ) -> Self {
        let asset = config.assets.iter().find(|it| it.name() == decision.asset);
        Self {
            decision,
            solved: match reproduced {
                Some(Reproduced::Plan(solved)) => Some(solved),
                _ => None,
            },
            policy_reasons: policy::reasons(decision, reproduced, config),
            is_curve_offered: reproduce::is_curve_offered(decision, config),
            units: asset.map(|asset| Units::of(asset, &config.markets)),
        }
    }

    fn cash(&self, value: f64) -> String {
        self.labelled(money(value), |units| &units.currency)
    }

    fn price(&self, value: f64) -> String {
        self.labelled(money(value), |units| &units.price)
    }

    fn quantity(&self, value: f64) -> String {
        self.labelled(amount(value), |units| &units.quantity)
    }

    fn labelled(&self, figure: String, unit: fn(&Units) -> &Option<String>) -> String {
        match self.units.as_ref().map(unit) {
            Some(Some(unit)) => format!("{figure} {unit}"),
            _ => figure,
        }
    }

    /// What was decided.
    fn outline(&self) -> Vec<String> {
        let decision = self.decision;
        let mut lines = vec![format!(
            "{}; stock {} to {}; payoff {}",
            trades(&decision.trades),
            amount(decision.opening_stock),
            self.quantity(decision.closing_stock),
            self.cash(decision.payoff)
        )];
        lines.extend(decision.site.as_ref().map(site::flows));
        lines.extend(reserves::held(decision));
        if !decision.committed.is_empty() {
            let committed = trades(&decision.committed);
            lines.push(format!("of that, positions cover: {committed}"));
        }
        if let Some(position) = decision.position {
            let now = trades(&decision.to_trade);
            lines.push(format!(
                "the net position was to {}; at the gate, {now}",
                net_or_idle(position)
            ));
        }
        if decision.open_orders > 0 {
            let count = decision.open_orders;
            lines.push(format!(
                "{count} orders are open, and the plan counts on their fills"
            ));
        }
        lines
    }

    fn reasons(&self) -> Vec<String> {
        let decision = self.decision;
        let mut reasons = notices::in_force(decision);
        reasons.extend_from_slice(&self.policy_reasons);
        reasons.extend(self.price_in_horizon());
        reasons.extend(reserves::reasons(decision));
        if let Some(value) = decision.marginal_value.map(|it| self.price(it)) {
            reasons.push(format!("a unit of stock is worth {value} to the plan"));
        }
        if let Some(value) = self.solved.and_then(|it| it.frame.end_value) {
            reasons.push(format!(
                "a unit left at the horizon's end counts as {}",
                self.price(value)
            ));
        }
        reasons.extend(self.against_idling());
        if !decision.binding.is_empty() {
            reasons.push(format!("it is held by: {}", decision.binding.join(", ")));
        }
        reasons
    }

    fn price_in_horizon(&self) -> Option<String> {
        let prices = self.decision.plan.iter().filter_map(|period| period.price);
        Some(format!(
            "the expected price is {}, in a horizon that runs from {} to {}",
            self.price(self.decision.price?),
            money(prices.clone().reduce(f64::min)?),
            money(prices.reduce(f64::max)?)
        ))
    }

    /// What the best plan that trades nothing in this period would earn.
    fn against_idling(&self) -> Option<String> {
        let is_idle = match self.decision.site {
            Some(flows) => flows.store_flow == 0.0,
            None => self.decision.trades.is_empty(),
        };
        let solved = self.solved.filter(|_| !is_idle)?;
        let mut problem = solved.problem().clone();
        for offer in 0..problem.periods[0].offers.len() {
            let is_idle = Condition::new(0, offer, Relation::Equals(0.0));
            problem.constraints.push(Constraint::any_of([is_idle]));
        }
        Some(match solver::solve(&problem, &Options::default()).ok()? {
            Outcome::Infeasible(_) => "standing idle would break a bound or an obligation".into(),
            Outcome::Solved(idle) => format!(
                "the plan earns {}, which is {} more than the best that stands idle now",
                self.cash(self.decision.horizon_payoff),
                money(solved.solution().payoff - idle.payoff)
            ),
        })
    }
}

pub(super) fn section(
    formatter: &mut Formatter<'_>,
    title: &str,
    lines: impl IntoIterator<Item = String>,
) -> fmt::Result {
    let mut lines = lines.into_iter().peekable();
    if lines.peek().is_some() {
        writeln!(formatter, "{}", printable(title, LONGEST_TITLE))?;
    }
    lines.try_for_each(|line| writeln!(formatter, "  {}", printable(&line, LONGEST_LINE)))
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
    if sale > 0.0 {
        format!("sell {}", amount(sale))
    } else if sale < 0.0 {
        format!("buy {}", amount(-sale))
    } else {
        "nothing".into()
    }
}

fn net_or_idle(sale: f64) -> String {
    if sale == 0.0 {
        "stand idle".into()
    } else {
        net(sale)
    }
}

/// The runs of periods with a position in one direction, beside what the plan delivers there.
fn positions(periods: &[PlannedPeriod]) -> Vec<String> {
    let mut table = Table::new(&["from", ">periods", "held", "to deliver"]);
    let runs = periods.chunk_by(|a, b| direction(a.position) == direction(b.position));
    let held_runs = runs.filter(|run| direction(run[0].position).is_some_and(Ordering::is_ne));
    for run in held_runs.take(MOST_RUNS) {
        table.row([
            stamp(run[0].start),
            run.len().to_string(),
            net(run.iter().filter_map(|period| period.position).sum()),
            net(run.iter().map(|period| period.net_sale).sum()),
        ]);
    }
    lines_of(&table)
}

fn direction(net_sale: Option<f64>) -> Option<Ordering> {
    net_sale?.partial_cmp(&0.0)
}

pub(super) fn lines_of(table: &Table) -> Vec<String> {
    let text = table.to_string();
    let lines = text.lines().filter(|line| !line.is_empty());
    lines.map(String::from).collect()
}

fn bid_curve(decision: &Decision) -> Vec<String> {
    let Some(curve) = &decision.bid_curve else {
        return Vec::new();
    };
    let mut table = Table::new(&["price", "trade", ""]);
    // The lowest step has no price, and `None` is less than any.
    let expected = curve
        .steps
        .iter()
        .rposition(|step| step.from_price <= decision.price);
    for (index, step) in curve.steps.iter().enumerate() {
        let price = step
            .from_price
            .map_or("lowest".into(), |price| format!("from {}", money(price)));
        let marker = if expected == Some(index) {
            "← expected"
        } else {
            ""
        };
        table.row([price, net(step.net_sale), marker.into()]);
    }
    // The rows need no headings.
    lines_of(&table).into_iter().skip(1).collect()
}

fn cleared_curve(curve: &ClearedCurve) -> String {
    let start = stamp(curve.start);
    let price = money(curve.price);
    format!("{start} at {price}: {}", net(curve.net_sale))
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

/// What the store gives out in a period, or takes in if it is negative.
fn flow(period: &PlannedPeriod) -> f64 {
    period.site.map_or(period.net_sale, |site| site.store_flow)
}

/// The runs of periods in which the store flows in one direction.
fn plan(periods: &[PlannedPeriod]) -> Vec<String> {
    let mut table = Table::new(&["from", ">periods", "trade", ">mean price", ">stock after"]);
    let runs = periods.chunk_by(|a, b| flow(a).partial_cmp(&0.0) == flow(b).partial_cmp(&0.0));
    for run in runs.filter(|run| flow(&run[0]) != 0.0).take(MOST_RUNS) {
        let total: f64 = run.iter().map(flow).sum();
        let cash: Option<f64> = run
            .iter()
            .map(|period| Some(flow(period) * period.price?))
            .sum();
        let price = cash.map(|cash| money(cash / total)).unwrap_or_default();
        let stock = amount(run[run.len() - 1].stock);
        table.row([
            stamp(run[0].start),
            run.len().to_string(),
            match run[0].site {
                Some(_) => site::of_store(total),
                None => net(total),
            },
            price,
            stock,
        ]);
    }
    lines_of(&table)
}
