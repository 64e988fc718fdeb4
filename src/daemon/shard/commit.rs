//! The outputs of several turns, committed as one transaction and only then reported.

use std::sync::Arc;

use cahn_engine::Status;
use cahn_text::printable;
use cahn_time::Time;
use tracing::{info, warn};

use super::desk::Output;
use crate::daemon::kafka::{Outgoing, Publisher};
use crate::daemon::metrics::{Metrics, Published};
use crate::daemon::rejected::{self, Rejected};
use crate::daemon::status::ShardView;
use crate::daemon::{Fault, Snapshot, clock};

/// Keeps a transaction far inside its time-out.
const MOST_BYTES: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Batch {
    messages: Vec<Outgoing>,
    bytes: usize,
    deadline: Option<Time>,
    rejected: Vec<Rejected>,
    assets: Vec<(Snapshot, Vec<Published>)>,
}

impl Batch {
    pub(super) fn is_empty(&self) -> bool {
        self.assets.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes >= MOST_BYTES
    }

    pub(super) fn add(&mut self, output: Output, snapshot: Snapshot) {
        self.messages.extend(output.messages);
        self.bytes += output.bytes;
        self.deadline = self.deadline.into_iter().chain(output.deadline).min();
        self.rejected.extend(output.rejected);
        self.assets.push((snapshot, output.published));
    }

    pub(super) fn commit(
        self,
        publisher: &Publisher,
        metrics: &Metrics,
        view: &ShardView,
    ) -> Result<(), Fault> {
        if !self.messages.is_empty() {
            metrics.transact(|| publisher.commit(&self.messages, self.deadline))?;
        }
        let now = clock::now();
        rejected::record(&self.rejected, metrics);
        self.log();
        for (snapshot, published) in self.assets {
            published
                .iter()
                .for_each(|decision| metrics.count(snapshot.asset.name(), decision, now));
            view.progress()
                .snapshots
                .insert(snapshot.asset.name().to_owned(), Arc::new(snapshot));
        }
        Ok(())
    }

    /// One line, showing the last decision that is not optimal, or else the last of all.
    fn log(&self) {
        let decisions = || {
            self.assets
                .iter()
                .flat_map(|(snapshot, all)| all.iter().map(move |one| (snapshot, one)))
        };
        let Some((snapshot, shown)) =
            decisions().max_by_key(|(_, decision)| decision.status != Status::Optimal)
        else {
            return;
        };
        let (asset, start, status) = (
            printable(snapshot.asset.name(), 200),
            shown.start,
            shown.status.as_str(),
        );
        let others = decisions().count() - 1;
        if shown.status == Status::Optimal {
            info!(asset, start = ?start, status, others, "decided");
        } else {
            warn!(asset, start = ?start, status, others, "decided");
        }
    }
}
