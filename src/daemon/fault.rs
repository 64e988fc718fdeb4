//! What can go wrong in the daemon, sorted by what to do about it.

use std::fmt::Display;

use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

/// Why a piece of work ended early.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    /// Waiting may cure it. Whatever was in memory is thrown away and restored from the log.
    #[error("{0}")]
    Transient(String),
    /// Only an operator can cure it, and going on could lose or repeat a decision.
    #[error("{0}")]
    Fatal(String),
    #[error("stopped")]
    Stopped,
}

impl Fault {
    /// Sorts an error of the Kafka client. `doing` completes "cannot ...".
    pub(super) fn kafka(doing: impl Display, error: &KafkaError) -> Self {
        let code = match error {
            KafkaError::Transaction(error) => Some(error.code()),
            KafkaError::AdminOp(code) => Some(*code),
            other => other.rdkafka_error_code(),
        };
        let remedy = match code {
            Some(
                Code::TopicAuthorizationFailed
                | Code::GroupAuthorizationFailed
                | Code::ClusterAuthorizationFailed
                | Code::TransactionalIdAuthorizationFailed,
            ) => "grant this user the rights listed in docs/kafka.md",
            Some(Code::MessageSizeTooLarge) => {
                "raise the topic's max.message.bytes, or shorten the asset's horizon"
            }
            Some(
                Code::InvalidSessionTimeout
                | Code::InvalidTransactionTimeout
                | Code::InconsistentGroupProtocol
                | Code::FencedInstanceId,
            ) => "check [kafka.properties] against the brokers' limits and the other instances",
            _ if matches!(error, KafkaError::ClientCreation(_)) => "check [kafka.properties]",
            _ => return Self::Transient(format!("cannot {doing}: {error}")),
        };
        Self::Fatal(format!("cannot {doing}: {error}; {remedy}"))
    }

    pub(super) fn changed_partition_count(before: i32, now: i32) -> Self {
        Self::Fatal(format!(
            "the state topic's partition count has changed from {before} to {now}, so assets would not find their \
             saved state; start afresh under another prefix, with each asset's stock as its initial_stock"
        ))
    }

    /// Messages that should have been read are no longer in the log.
    pub(super) fn gap(topic: &str, detail: impl Display) -> Self {
        Self::Fatal(format!(
            "there is a gap in {topic}: {detail}; its messages were deleted or the topic was made anew. \
             To go on without them, start once with `cahn run --accept-gap`"
        ))
    }
}
