//! Reading committed messages from chosen offsets, outside any consumer group.

use std::thread::Thread;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{Message, Offset, TopicPartitionList};

use super::client::Context;
use super::{KafkaSettings, Offsets, Topic, reached};
use crate::daemon::Fault;
use crate::daemon::clock::Stopwatch;
use crate::daemon::worker::Stop;

/// Longer than a dead owner's transaction can stay open and hold back what follows it.
const LONGEST_STALL: Duration = Duration::from_secs(40);

/// A message, lent for the length of a call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub(crate) partition: i32,
    pub(crate) offset: i64,
    pub(crate) timestamp_ms: Option<i64>,
    pub(crate) key: &'a [u8],
    /// `None` is a tombstone.
    pub(crate) value: Option<&'a [u8]>,
}

/// A reader of one topic.
pub(crate) struct Tail {
    consumer: BaseConsumer<Context>,
    topic: String,
    positions: Offsets,
}

impl Tail {
    pub(crate) fn open(
        settings: &KafkaSettings,
        topic: Topic,
        from: Offsets,
    ) -> Result<Self, Fault> {
        let defaults = [
            // librdkafka wants a group even for partitions assigned by hand. It is never joined.
            ("group.id", settings.prefix.as_str()),
            // The default rests for a second whenever the local queue is full.
            ("fetch.queue.backoff.ms", "5"),
            ("fetch.error.backoff.ms", "100"),
            ("queued.max.messages.kbytes", "16384"),
        ];
        let fixed = [
            ("isolation.level", "read_committed"),
            ("enable.auto.commit", "false"),
            ("enable.auto.offset.store", "false"),
            ("enable.partition.eof", "true"),
            ("auto.offset.reset", "error"),
        ];
        let consumer: BaseConsumer<Context> = Context::create(&settings.client(&defaults, &fixed))?;
        let topic = settings.topic(topic);
        let failed = |error| Fault::kafka(format_args!("read {topic}"), &error);
        let mut assignment = TopicPartitionList::new();
        for (&partition, &offset) in &from {
            assignment
                .add_partition_offset(&topic, partition, Offset::Offset(offset))
                .map_err(failed)?;
        }
        consumer.assign(&assignment).map_err(failed)?;
        Ok(Self {
            consumer,
            topic,
            positions: from,
        })
    }

    /// Unparks `thread` whenever messages arrive.
    pub(crate) fn wake(&mut self, thread: Thread) {
        self.consumer.set_nonempty_callback(move || thread.unpark());
    }

    pub(crate) fn positions(&self) -> &Offsets {
        &self.positions
    }

    pub(crate) fn has_reached(&self, ends: &Offsets) -> bool {
        reached(&self.positions, ends)
    }

    /// Visits up to `limit` messages, waiting only for the first. Returns how many there were.
    pub(crate) fn read(
        &mut self,
        wait: Duration,
        limit: usize,
        mut visit: impl FnMut(Record<'_>),
    ) -> Result<usize, Fault> {
        for count in 0..limit {
            let error = match self
                .consumer
                .poll(if count == 0 { wait } else { Duration::ZERO })
            {
                Some(Ok(message)) => {
                    let (partition, offset) = (message.partition(), message.offset());
                    let (key, timestamp_ms) = (
                        message.key().unwrap_or_default(),
                        message.timestamp().to_millis(),
                    );
                    visit(Record {
                        partition,
                        offset,
                        timestamp_ms,
                        key,
                        value: message.payload(),
                    });
                    self.positions.insert(partition, offset + 1);
                    continue;
                }
                Some(Err(error)) => Some(error),
                None => None,
            };
            error.map_or(Ok(()), |error| self.tolerate(&error))?;
            self.pass_markers();
            return Ok(count);
        }
        Ok(limit)
    }

    /// Visits every message before `ends`, and perhaps some more.
    pub(crate) fn read_to(
        &mut self,
        ends: &Offsets,
        stop: &Stop,
        mut visit: impl FnMut(Record<'_>),
    ) -> Result<(), Fault> {
        self.find(ends, stop, |record| {
            visit(record);
            None::<()>
        })
        .map(drop)
    }

    /// Reads towards `ends` until `pick` takes a message. Those that came along with it are dropped.
    pub(crate) fn find<T>(
        &mut self,
        ends: &Offsets,
        stop: &Stop,
        mut pick: impl FnMut(Record<'_>) -> Option<T>,
    ) -> Result<Option<T>, Fault> {
        let (mut found, mut idle) = (None, Stopwatch::start());
        while found.is_none() && !self.has_reached(ends) {
            stop.check()?;
            let count = self.read(Duration::from_millis(50), 1024, |record| {
                found = found.take().or_else(|| pick(record));
            })?;
            if count > 0 {
                idle = Stopwatch::start();
            } else if idle.elapsed() > LONGEST_STALL {
                let topic = &self.topic;
                return Err(Fault::Transient(format!(
                    "cannot read {topic} to its end; is a transaction left open?"
                )));
            }
        }
        Ok(found)
    }

    /// librdkafka reconnects by itself, so only what it cannot mend is a fault.
    fn tolerate(&self, error: &KafkaError) -> Result<(), Fault> {
        if error.rdkafka_error_code() == Some(Code::AutoOffsetReset) {
            return Err(Fault::gap(
                &self.topic,
                "the next message to read is no longer there",
            ));
        }
        match Fault::kafka(format_args!("read {}", self.topic), error) {
            Fault::Transient(_) if !matches!(error, KafkaError::MessageConsumptionFatal(_)) => {
                Ok(())
            }
            fault => Err(fault),
        }
    }

    /// Transaction markers take offsets but are never delivered; only the client's position shows them.
    fn pass_markers(&mut self) {
        let Ok(list) = self.consumer.position() else {
            return;
        };
        for entry in list.elements() {
            if let (Offset::Offset(offset), Some(next)) =
                (entry.offset(), self.positions.get_mut(&entry.partition()))
            {
                *next = offset.max(*next);
            }
        }
    }
}
