//! Orders in words: the set that one was sent with, and those behind a period's position.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use cahn_engine::{Decision, Order, OrderReason, wire};
use cahn_offline::JsonLines;
use cahn_time::stamp;

use super::story::{lines_of, section};
use crate::cli::Failure;
use crate::cli::table::{Table, amount, money};

/// The most that are listed for one period. These are the latest.
const MOST_LISTED: usize = 40;

/// Orders that were decided together.
pub(super) struct OrderSet {
    /// The one that was asked about.
    order: Order,
    all: Vec<Order>,
}

/// The orders for one period, oldest first.
pub(super) struct OrdersOfPeriod(Vec<Order>);

impl OrderSet {
    /// The set of the order with this id, if the file has one.
    pub(super) fn find(path: &Path, id: &str) -> Result<Option<Self>, Failure> {
        let Some(order) = read(path, |order| order.id == id)?.pop() else {
            return Ok(None);
        };
        let all = read(path, |other| {
            other.at == order.at && other.asset == order.asset && other.vendor == order.vendor
        })?;
        Ok(Some(Self { order, all }))
    }
}

impl OrdersOfPeriod {
    pub(super) fn find(path: &Path, decision: &Decision) -> Result<Self, Failure> {
        let orders = read(path, |order| {
            let overlaps = order.start < decision.end && decision.start < order.end;
            overlaps && *order.asset == *decision.asset
        })?;
        Ok(Self(orders))
    }
}

impl Display for OrderSet {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let order = &self.order;
        let why = match order.reason {
            OrderReason::Gain => "the books made it pay",
            OrderReason::Repair => "the position could not be delivered, or missed a target",
            _ => "the auction was about to close",
        };
        let outline = [
            format!(
                "{} {} in {} for {}, at a limit of {}",
                order.side,
                amount(order.quantity),
                order.market,
                stamp(order.start),
                money(order.limit_price)
            ),
            format!("it was sent at {}, because {why}", stamp(order.at)),
            format!(
                "with the rest of its set, it was expected to add {} to the plan",
                money(order.gain)
            ),
            format!("it expires at {}", stamp(order.expires_at)),
        ];
        section(formatter, &order.id, outline)?;
        section(formatter, "Its set", listed(&self.all))
    }
}

impl Display for OrdersOfPeriod {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let earlier = self.0.len().saturating_sub(MOST_LISTED);
        let mut lines = listed(&self.0[earlier..]);
        if self.0.is_empty() {
            lines = vec!["none".into()];
        } else if earlier > 0 {
            lines.push(format!("and {earlier} before these"));
        }
        section(formatter, "Orders for this period", lines)
    }
}

fn listed(orders: &[Order]) -> Vec<String> {
    let mut table = Table::new(&[
        "id",
        "market",
        "from",
        "side",
        ">quantity",
        ">limit",
        "reason",
    ]);
    for order in orders {
        table.row([
            order.id.clone(),
            order.market.to_string(),
            stamp(order.start),
            order.side.to_string(),
            amount(order.quantity),
            money(order.limit_price),
            order.reason.as_str().into(),
        ]);
    }
    lines_of(&table)
}

/// The file may be far larger than memory.
fn read(path: &Path, is_wanted: impl Fn(&Order) -> bool) -> Result<Vec<Order>, Failure> {
    let mut lines = JsonLines::open(path)?;
    let mut orders = Vec::new();
    while let Some(line) = lines.next_line()? {
        let order = wire::decode_order(&line)
            .map_err(|error| lines.fault(format_args!("{error}; give one order a line")))?;
        orders.extend(is_wanted(&order).then_some(order));
    }
    Ok(orders)
}
