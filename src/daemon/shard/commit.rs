//! The outputs of several turns, committed as one transaction and only then reported.

use cahn_engine::Status;
use cahn_text::printable;
use cahn_time::Time;
use tracing::{info, warn};

use super::roster::Outcome;
use crate::daemon::clock;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Outgoing, Publisher};
use crate::daemon::metrics::{Metrics, Tally};
use crate::daemon::rejected::{self, Rejected};
use crate::daemon::snapshot::Snapshot;
use crate::daemon::status::ShardStatus;

/// Keeps a transaction far inside its time-out.
const MOST_BYTES: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Batch {
    messages: Vec<Outgoing>,
    bytes: usize,
    /// The earliest of the turns' deadlines.
    deadline: Option<Time>,
    rejected: Vec<Rejected>,
    turns: Vec<TurnSummary>,
}

/// What is reported of one asset's turn.
struct TurnSummary {
    snapshot: Snapshot,
    tally: Tally,
}

impl Batch {
    pub(super) fn is_empty(&self) -> bool {
        self.turns.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes >= MOST_BYTES
    }

    pub(super) fn add(&mut self, Outcome { output, snapshot }: Outcome) {
        self.messages.extend(output.messages);
        self.bytes += output.bytes;
        self.deadline = self.deadline.into_iter().chain(output.deadline).min();
        self.rejected.extend(output.rejected);
        self.turns.push(TurnSummary {
            snapshot,
            tally: output.tally,
        });
    }

    pub(super) fn commit(
        self,
        publisher: &Publisher,
        metrics: &Metrics,
        status: &ShardStatus,
    ) -> Result<(), Fault> {
        if !self.messages.is_empty() {
            metrics.transact(|| publisher.commit(&self.messages, self.deadline))?;
        }
        let committed_at = clock::now();
        rejected::report(&self.rejected, metrics);
        self.log_decisions();
        self.log_orders();
        for turn in self.turns {
            metrics.count_turn(turn.snapshot.asset.name(), &turn.tally, committed_at);
            status.progress().show(turn.snapshot);
        }
        Ok(())
    }

    /// One line, showing the last order.
    fn log_orders(&self) {
        let mut orders = self.turns.iter().flat_map(|turn| &turn.tally.orders);
        if let Some(shown) = orders.next_back() {
            let id = printable(&shown.id, 250);
            let reason = shown.reason.as_str();
            info!(id, reason, others = orders.count(), "ordered");
        }
    }

    /// One line, showing the last decision that is not optimal, or else the last of all.
    fn log_decisions(&self) {
        let mut decisions = Vec::new();
        for turn in &self.turns {
            let asset = turn.snapshot.asset.name();
            decisions.extend(turn.tally.decided.iter().map(|decided| (asset, decided)));
        }
        let troubled = decisions
            .iter()
            .rfind(|(_, decided)| decided.status != Status::Optimal);
        let Some((asset, shown)) = troubled.or(decisions.last()) else {
            return;
        };
        let asset = printable(asset, 200);
        let status = shown.status.as_str();
        let others = decisions.len() - 1;
        if troubled.is_some() {
            warn!(asset, start = ?shown.start, status, others, "decided");
        } else {
            info!(asset, start = ?shown.start, status, others, "decided");
        }
    }
}
