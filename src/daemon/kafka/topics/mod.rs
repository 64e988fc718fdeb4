//! Creating the topics, and reading how they are set up.

mod create;
mod describe;

pub(crate) use create::{TopicPlan, create_missing};
pub(crate) use describe::{Retention, describe};
