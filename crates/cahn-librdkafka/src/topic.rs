//! Creating a topic, with the broker's reason if it refuses.

use std::time::Duration;

use rdkafka::ClientContext;
use rdkafka::bindings::{self, rd_kafka_AdminOptions_t, rd_kafka_NewTopic_t, rd_kafka_event_t};
use rdkafka::client::Client;
use rdkafka::types::RDKafkaAdminOp;

use crate::native::{Error, ErrorBuffer, Owned, c_string, check, copy_string};

/// As a time-out, this waits for as long as it takes.
const FOR_EVER: i32 = -1;

/// A topic to create.
#[derive(Clone, Copy, Debug)]
pub struct NewTopic<'a> {
    /// Its name.
    pub name: &'a str,
    /// How many partitions it has.
    pub partitions: i32,
    /// How many copies each partition has.
    pub replicas: i32,
    /// The names and values of its settings.
    pub settings: &'a [(&'a str, String)],
}

/// Whether a request is carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The topic is created.
    Create,
    /// The brokers only say whether they would create it.
    Validate,
}

/// Asks the brokers to create `topic`, and blocks for up to `timeout` until they answer.
pub fn create_topic<C: ClientContext>(
    client: &Client<C>,
    topic: NewTopic<'_>,
    mode: Mode,
    timeout: Duration,
) -> Result<(), Error> {
    let topic = native_topic(topic)?;
    let options = native_options(client, mode, timeout)?;
    // SAFETY: The client is alive, and outlives the queue, which is dropped in this function.
    let queue = unsafe { bindings::rd_kafka_queue_new(client.native_ptr()) };
    // SAFETY: A new queue belongs to its caller.
    let queue = unsafe { Owned::new(queue, bindings::rd_kafka_queue_destroy) };
    let queue = queue.ok_or_else(|| Error::invalid_argument("librdkafka made no queue"))?;

    let mut topics = [topic.as_ptr()];
    // SAFETY: Every pointer is alive, and the call copies the topics and the options.
    unsafe {
        bindings::rd_kafka_CreateTopics(
            client.native_ptr(),
            topics.as_mut_ptr(),
            topics.len(),
            options.as_ptr(),
            queue.as_ptr(),
        );
    }
    // The request's own time-out ends this wait, with an event that holds the error.
    // SAFETY: The queue is alive.
    let event = unsafe { bindings::rd_kafka_queue_poll(queue.as_ptr(), FOR_EVER) };
    // SAFETY: A polled event belongs to its caller.
    let event = unsafe { Owned::new(event, bindings::rd_kafka_event_destroy) };
    outcome(&event.ok_or_else(no_result)?)
}

fn native_topic(topic: NewTopic<'_>) -> Result<Owned<rd_kafka_NewTopic_t>, Error> {
    let name = c_string(topic.name)?;
    let mut reason = ErrorBuffer::new();
    // SAFETY: The name is copied, and the length is the buffer's.
    let native = unsafe {
        bindings::rd_kafka_NewTopic_new(
            name.as_ptr(),
            topic.partitions,
            topic.replicas,
            reason.as_mut_ptr(),
            ErrorBuffer::SIZE,
        )
    };
    // SAFETY: A new topic belongs to its caller.
    let native = unsafe { Owned::new(native, bindings::rd_kafka_NewTopic_destroy) };
    let native = native.ok_or_else(|| Error::invalid_argument(reason.text()))?;
    for (setting, value) in topic.settings {
        let name = c_string(setting)?;
        let value = c_string(value)?;
        // SAFETY: The topic is alive, and both strings are copied.
        let code = unsafe {
            bindings::rd_kafka_NewTopic_set_config(native.as_ptr(), name.as_ptr(), value.as_ptr())
        };
        check(code, || format!("librdkafka refuses the setting {setting}"))?;
    }
    Ok(native)
}

fn native_options<C: ClientContext>(
    client: &Client<C>,
    mode: Mode,
    timeout: Duration,
) -> Result<Owned<rd_kafka_AdminOptions_t>, Error> {
    let operation = RDKafkaAdminOp::RD_KAFKA_ADMIN_OP_CREATETOPICS;
    // SAFETY: The client is alive.
    let options = unsafe { bindings::rd_kafka_AdminOptions_new(client.native_ptr(), operation) };
    // SAFETY: New options belong to their caller.
    let options = unsafe { Owned::new(options, bindings::rd_kafka_AdminOptions_destroy) };
    let options = options.ok_or_else(|| Error::invalid_argument("librdkafka made no options"))?;

    let mut reason = ErrorBuffer::new();
    // SAFETY: The options are alive, and the length is the buffer's.
    let code = unsafe {
        bindings::rd_kafka_AdminOptions_set_request_timeout(
            options.as_ptr(),
            timeout.as_millis().try_into().unwrap_or(i32::MAX),
            reason.as_mut_ptr(),
            ErrorBuffer::SIZE,
        )
    };
    check(code, || reason.text())?;
    // SAFETY: As above.
    let code = unsafe {
        bindings::rd_kafka_AdminOptions_set_validate_only(
            options.as_ptr(),
            (mode == Mode::Validate).into(),
            reason.as_mut_ptr(),
            ErrorBuffer::SIZE,
        )
    };
    check(code, || reason.text())?;
    Ok(options)
}

/// A request can fail as a whole, as by a time-out, or for the one topic that it names.
fn outcome(event: &Owned<rd_kafka_event_t>) -> Result<(), Error> {
    // SAFETY: The event is alive.
    let code = unsafe { bindings::rd_kafka_event_error(event.as_ptr()) };
    // SAFETY: The event is alive.
    let reason = unsafe { bindings::rd_kafka_event_error_string(event.as_ptr()) };
    // SAFETY: The string lives as long as the event.
    check(code, || unsafe { copy_string(reason) })?;

    // SAFETY: The event is alive. The result is null if the event is of another type.
    let result = unsafe { bindings::rd_kafka_event_CreateTopics_result(event.as_ptr()) };
    if result.is_null() {
        return Err(no_result());
    }
    let mut count = 0;
    // SAFETY: The result, like all that is read from it below, lives as long as the event.
    let topics = unsafe { bindings::rd_kafka_CreateTopics_result_topics(result, &mut count) };
    if count == 0 {
        return Err(no_result());
    }
    // SAFETY: The list has at least one entry.
    let topic = unsafe { *topics };
    // SAFETY: The entry lives as long as the event.
    let code = unsafe { bindings::rd_kafka_topic_result_error(topic) };
    // SAFETY: As above.
    let reason = unsafe { bindings::rd_kafka_topic_result_error_string(topic) };
    // SAFETY: The string is null, or lives as long as the event.
    check(code, || unsafe { copy_string(reason) })
}

fn no_result() -> Error {
    Error::invalid_argument("librdkafka gave no result for the topic")
}

#[cfg(test)]
mod tests {
    use rdkafka::ClientConfig;
    use rdkafka::producer::{BaseProducer, Producer};
    use rdkafka::types::RDKafkaErrorCode;

    use super::*;

    #[test]
    fn a_bad_request_and_a_missing_broker_are_errors_with_reasons() {
        let producer: BaseProducer = ClientConfig::new().create().unwrap();
        let create = |partitions| {
            let topic = NewTopic {
                name: "prices",
                partitions,
                replicas: 1,
                settings: &[("cleanup.policy", "delete".into())],
            };
            let timeout = Duration::from_millis(20);
            create_topic(producer.client(), topic, Mode::Validate, timeout).unwrap_err()
        };
        assert!(create(-5).reason.contains("num_partitions"));
        assert_eq!(create(1).code, RDKafkaErrorCode::OperationTimedOut);
    }
}
