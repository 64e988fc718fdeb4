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
    /// The thread was asked to end.
    #[error("stopped")]
    Stopped,
}

impl Fault {
    /// Sorts an error of the Kafka client. `doing` completes "cannot ...".
    pub(super) fn kafka(doing: impl Display, error: &KafkaError) -> Self {
        match remedy(error) {
            Some(remedy) => Self::Fatal(format!("cannot {doing}: {error}; {remedy}")),
            None => Self::Transient(format!("cannot {doing}: {error}")),
        }
    }

    pub(super) fn changed_partition_count(before: i32, now: i32) -> Self {
        Self::Fatal(format!(
            "the state topic's partition count has changed from {before} to {now}, so assets would \
             not find their saved state; start afresh under another prefix, with each asset's \
             stock as its initial_stock"
        ))
    }

    /// Messages that should have been read are no longer in the log.
    pub(super) fn gap(topic: &str, detail: impl Display) -> Self {
        Self::Fatal(format!(
            "there is a gap in {topic}: {detail}; its messages were deleted or the topic was made \
             anew. To go on without them, start once with `cahn run --accept-gap`"
        ))
    }
}

/// What an operator must do about `error`, or `None` if waiting may cure it.
fn remedy(error: &KafkaError) -> Option<&'static str> {
    let code = match error {
        KafkaError::ClientCreation(_) => return Some("check [kafka.properties]"),
        KafkaError::Transaction(error) => error.code(),
        KafkaError::AdminOp(code) => *code,
        other => other.rdkafka_error_code()?,
    };
    match code {
        Code::TopicAuthorizationFailed
        | Code::GroupAuthorizationFailed
        | Code::ClusterAuthorizationFailed
        | Code::TransactionalIdAuthorizationFailed => {
            Some("grant this user the rights listed in docs/kafka.md")
        }
        Code::MessageSizeTooLarge => {
            Some("raise the topic's max.message.bytes, or shorten the asset's horizon")
        }
        Code::InvalidSessionTimeout
        | Code::InvalidTransactionTimeout
        | Code::InconsistentGroupProtocol
        | Code::FencedInstanceId => {
            Some("check [kafka.properties] against the brokers' limits and the other instances")
        }
        _ => None,
    }
}
