//! Reading committed messages from chosen offsets, outside any consumer group.

use std::thread::Thread;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::cluster::{Callbacks, Cluster, refresh_login};
use super::partitions::{Offsets, reached};
use super::settings::Topic;
use crate::daemon::clock::Stopwatch;
use crate::daemon::fault::Fault;
use crate::daemon::worker::Stop;

/// Longer than a dead owner's transaction can stay open and hold back what follows it.
const LONGEST_STALL: Duration = Duration::from_secs(40);
/// A search looks up to see whether it should stop after this long, or this many messages.
const SEARCH_WAIT: Duration = Duration::from_millis(50);
const SEARCH_BATCH: usize = 1024;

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

impl<'a> Record<'a> {
    fn of(message: &'a BorrowedMessage<'_>) -> Self {
        Self {
            partition: message.partition(),
            offset: message.offset(),
            timestamp_ms: message.timestamp().to_millis(),
            key: message.key().unwrap_or_default(),
            value: message.payload(),
        }
    }

    /// Its value, which for a tombstone is empty.
    pub(crate) fn bytes(&self) -> &'a [u8] {
        self.value.unwrap_or_default()
    }
}

/// A reader of one topic.
///
/// If Kafka deletes the next message before it is read, reading fails with a transient fault. Only
/// the caller knows whether that message was needed, and it finds out when it opens a new reader.
pub(crate) struct TopicReader {
    consumer: BaseConsumer<Callbacks>,
    topic: String,
    positions: Offsets,
}

impl TopicReader {
    pub(crate) fn open(cluster: &Cluster, topic: Topic, from: Offsets) -> Result<Self, Fault> {
        let defaults = [
            // librdkafka wants a group even for partitions assigned by hand. It is never joined.
            ("group.id", cluster.settings().prefix.as_str()),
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
        let reader = Self {
            consumer: cluster.client(&cluster.config(&defaults, &fixed))?,
            topic: cluster.topic(topic),
            positions: from,
        };
        refresh_login(reader.consumer.client());
        reader.assign().map_err(|error| reader.fault(&error))?;
        Ok(reader)
    }

    fn assign(&self) -> KafkaResult<()> {
        let mut assignment = TopicPartitionList::new();
        for (&partition, &offset) in &self.positions {
            assignment.add_partition_offset(&self.topic, partition, Offset::Offset(offset))?;
        }
        self.consumer.assign(&assignment)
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
        mut wait: Duration,
        limit: usize,
        mut visit: impl FnMut(Record<'_>),
    ) -> Result<usize, Fault> {
        refresh_login(self.consumer.client());
        for count in 0..limit {
            match self.consumer.poll(wait) {
                Some(Ok(message)) => {
                    let record = Record::of(&message);
                    visit(record);
                    self.positions.insert(record.partition, record.offset + 1);
                    wait = Duration::ZERO;
                    continue;
                }
                Some(Err(error)) => self.tolerate(&error)?,
                None => {}
            }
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
        })?;
        Ok(())
    }

    /// Reads towards `ends` until `pick` takes a message. The rest of that batch is dropped.
    pub(crate) fn find<T>(
        &mut self,
        ends: &Offsets,
        stop: &Stop,
        mut pick: impl FnMut(Record<'_>) -> Option<T>,
    ) -> Result<Option<T>, Fault> {
        let mut found = None;
        let mut since_last_message = Stopwatch::start();
        while found.is_none() && !self.has_reached(ends) {
            stop.check()?;
            let count = self.read(SEARCH_WAIT, SEARCH_BATCH, |record| {
                if found.is_none() {
                    found = pick(record);
                }
            })?;
            if count > 0 {
                since_last_message = Stopwatch::start();
            } else if since_last_message.elapsed() > LONGEST_STALL {
                return Err(Fault::Transient(format!(
                    "cannot read {} to its end; is a transaction left open?",
                    self.topic
                )));
            }
        }
        Ok(found)
    }

    /// librdkafka reconnects by itself, so only what it cannot mend is a fault.
    fn tolerate(&self, error: &KafkaError) -> Result<(), Fault> {
        if error.rdkafka_error_code() == Some(Code::AutoOffsetReset) {
            return Err(Fault::Transient(format!(
                "the next message of {} was deleted before it could be read",
                self.topic
            )));
        }
        let is_beyond_mending = matches!(error, KafkaError::MessageConsumptionFatal(_));
        match self.fault(error) {
            Fault::Transient(_) if !is_beyond_mending => Ok(()),
            fault => Err(fault),
        }
    }

    fn fault(&self, error: &KafkaError) -> Fault {
        Fault::kafka(format_args!("read {}", self.topic), error)
    }

    /// Transaction markers take offsets but are never delivered. Only the client's position shows
    /// that they have been passed.
    fn pass_markers(&mut self) {
        let Ok(list) = self.consumer.position() else {
            return;
        };
        for entry in list.elements() {
            if let Offset::Offset(offset) = entry.offset()
                && let Some(next) = self.positions.get_mut(&entry.partition())
            {
                *next = offset.max(*next);
            }
        }
    }
}
