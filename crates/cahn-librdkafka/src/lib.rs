//! Two calls of librdkafka that the `rdkafka` crate does not offer in full.
//!
//! - [`create_topic`] keeps the broker's reason for a refusal, where `rdkafka` keeps only its code.
//! - [`set_token`] sends SASL extensions, which Confluent Cloud requires, and works on any client.
//!   `rdkafka` sends none, and never gives an admin client a token.
//!
//! This is all of Cahn's unsafe code.

mod native;
mod token;
mod topic;

pub use native::Error;
pub use token::{BearerToken, set_token};
pub use topic::{Mode, NewTopic, create_topic};
