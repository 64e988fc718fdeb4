//! Plain Kafka clients, which share no code with the daemon's.

use std::collections::BTreeSet;
use std::time::Duration;

use rdkafka::admin::{
    AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};
use serde_json::Value;

use super::{PATIENCE, pause, wait_for, wait_until};

/// One topic.
#[derive(Clone)]
pub struct Topic {
    pub brokers: String,
    pub name: String,
}

impl Topic {
    fn config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.brokers)
            .set("reconnect.backoff.max.ms", "1000")
            .set("message.max.bytes", "16000000");
        config
    }

    pub fn writer(&self) -> Writer {
        let producer = self
            .config()
            .set("enable.idempotence", "true")
            .set("linger.ms", "1")
            .create()
            .unwrap();
        Writer {
            producer,
            topic: self.name.clone(),
        }
    }

    /// Sends one message in a transaction, and leaves that open.
    pub fn send_in_open_transaction(&self, message: &Value) -> Writer {
        let producer: BaseProducer = self
            .config()
            .set("transactional.id", format!("{}-desk", self.name))
            .set("transaction.timeout.ms", "600000")
            .create()
            .unwrap();
        producer.init_transactions(PATIENCE).unwrap();
        producer.begin_transaction().unwrap();
        let writer = Writer {
            producer,
            topic: self.name.clone(),
        };
        writer.send(message.to_string());
        writer.flush();
        writer
    }

    pub fn transactions(&self) -> Transactions {
        Transactions {
            committed: self.unassigned_reader("read_committed"),
            written: self.unassigned_reader("read_uncommitted"),
        }
    }

    /// The offset of partition 0 that `group` has committed.
    pub fn offset_of(&self, group: &str) -> Option<i64> {
        let consumer: BaseConsumer = self.config().set("group.id", group).create().unwrap();
        let mut query = TopicPartitionList::new();
        query.add_partition(&self.name, 0);
        let answer = consumer.committed_offsets(query, PATIENCE).ok()?;
        answer.find_partition(&self.name, 0)?.offset().to_raw()
    }

    pub fn setting(&self, name: &str) -> String {
        let topic = ResourceSpecifier::Topic(&self.name);
        let answers = block_on(
            self.admin()
                .describe_configs([&topic], &AdminOptions::new()),
        );
        let settings = answers.unwrap().remove(0).unwrap();
        settings.get(name).unwrap().value.clone().unwrap()
    }

    /// Sends one message, and waits until Kafka has it.
    pub fn send(&self, message: &Value) {
        self.writer().send(message.to_string());
    }

    /// A `read_committed` reader, from the start.
    pub fn reader(&self) -> Reader {
        self.reader_at("read_committed")
    }

    pub fn reader_at(&self, isolation: &str) -> Reader {
        let reader = self.unassigned_reader(isolation);
        let mut assignment = TopicPartitionList::new();
        assignment.add_partition_range(&self.name, 0, reader.partitions - 1);
        assignment.set_all_offsets(Offset::Beginning).unwrap();
        reader.consumer.assign(&assignment).unwrap();
        reader
    }

    fn unassigned_reader(&self, isolation: &str) -> Reader {
        let mut config = self.config();
        config
            .set("group.id", "test")
            .set("enable.auto.commit", "false")
            .set("isolation.level", isolation);
        config
            .set("fetch.wait.max.ms", "50")
            .set("fetch.queue.backoff.ms", "5");
        let consumer: BaseConsumer = config.create().unwrap();
        let partitions = wait_for("the topic", || {
            let metadata = consumer.fetch_metadata(Some(&self.name), PATIENCE).ok()?;
            Some(metadata.topics()[0].partitions().len() as i32).filter(|&count| count > 0)
        });
        Reader {
            consumer,
            topic: self.name.clone(),
            partitions,
            messages: Vec::new(),
        }
    }

    pub fn create(&self, partitions: i32, cleanup_policy: &str) {
        self.create_with(partitions, 1, &[("cleanup.policy", cleanup_policy)]);
    }

    pub fn create_with(&self, partitions: i32, replicas: i32, settings: &[(&str, &str)]) {
        let mut topic = NewTopic::new(&self.name, partitions, TopicReplication::Fixed(replicas));
        topic.config = settings.to_vec();
        block_on(self.admin().create_topics([&topic], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
    }

    pub fn delete(&self) {
        block_on(
            self.admin()
                .delete_topics(&[&self.name], &AdminOptions::new()),
        )
        .unwrap()
        .remove(0)
        .unwrap();
    }

    pub fn grow_to(&self, partitions: usize) {
        let growth = NewPartitions::new(&self.name, partitions);
        block_on(
            self.admin()
                .create_partitions([&growth], &AdminOptions::new()),
        )
        .unwrap()
        .remove(0)
        .unwrap();
    }

    /// Deletes all that partition 0 holds, as retention would.
    pub fn expire(&self) {
        let mut offsets = TopicPartitionList::new();
        offsets
            .add_partition_offset(&self.name, 0, Offset::End)
            .unwrap();
        block_on(self.admin().delete_records(&offsets, &AdminOptions::new())).unwrap();
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().unwrap()
    }
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap()
        .block_on(future)
}

/// Dropping it waits until Kafka has all that was sent.
pub struct Writer {
    producer: BaseProducer,
    topic: String,
}

impl Writer {
    /// Ends the transaction of [`Topic::send_in_open_transaction`].
    pub fn abort(self) {
        self.producer.abort_transaction(PATIENCE).unwrap();
    }

    /// Waits until Kafka has all that was sent.
    pub fn flush(&self) {
        self.producer.flush(PATIENCE).unwrap();
    }

    /// Takes in the brokers' acknowledgements, which a writer that lives long must do.
    pub fn poll(&self) {
        self.producer.poll(Duration::from_millis(1));
    }

    pub fn send(&self, value: impl AsRef<[u8]>) {
        self.send_to(0, None, Some(value.as_ref()));
    }

    pub fn send_to(&self, partition: i32, key: Option<&str>, value: Option<&[u8]>) {
        let mut record = BaseRecord::<str, [u8]>::to(&self.topic).partition(partition);
        (record.key, record.payload) = (key, value);
        while let Err((error, unsent)) = self.producer.send(record) {
            assert_eq!(
                error.rdkafka_error_code(),
                Some(rdkafka::error::RDKafkaErrorCode::QueueFull)
            );
            self.producer.poll(Duration::from_millis(10));
            record = unsent;
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.flush();
        }
    }
}

pub struct Reader {
    pub consumer: BaseConsumer,
    topic: String,
    partitions: i32,
    messages: Vec<Value>,
}

impl Reader {
    /// Every message that has arrived so far.
    pub fn so_far(&mut self) -> &[Value] {
        while let Some(polled) = self.consumer.poll(Duration::from_millis(1)) {
            let payload = polled.as_ref().ok().and_then(Message::payload);
            self.messages
                .extend(payload.map(|bytes| serde_json::from_slice::<Value>(bytes).unwrap()));
        }
        &self.messages
    }

    /// Every message, once they satisfy `is_enough`.
    #[track_caller]
    pub fn until(&mut self, what: &str, mut is_enough: impl FnMut(&[Value]) -> bool) -> &[Value] {
        wait_until(what, || is_enough(self.so_far()));
        &self.messages
    }

    /// The first message that `is_wanted`, once there is one.
    #[track_caller]
    pub fn first(&mut self, what: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        wait_for(what, || {
            self.so_far()
                .iter()
                .find(|message| is_wanted(message))
                .cloned()
        })
    }

    /// Every message that this reader may see now, which stops short of any open transaction.
    pub fn all(&mut self) -> &[Value] {
        let ends = self.ends();
        wait_until("the end of the topic", || {
            self.so_far();
            let positions = self.consumer.position().unwrap();
            let next = |partition| {
                positions
                    .find_partition(&self.topic, partition)?
                    .offset()
                    .to_raw()
            };
            (0..)
                .zip(&ends)
                .all(|(partition, &end)| end == 0 || next(partition) >= Some(end))
        });
        &self.messages
    }

    /// As [`Self::ends`] for one partition, but it soon gives up on a broker that is away.
    fn end(&self, partition: i32) -> Option<i64> {
        let wait = Duration::from_millis(500);
        let watermarks = self.consumer.fetch_watermarks(&self.topic, partition, wait);
        if watermarks.is_err() {
            // The client goes on asking a dead leader until it has fresh metadata.
            let _ = self.consumer.fetch_metadata(Some(&self.topic), wait);
        }
        Some(watermarks.ok()?.1)
    }

    /// For each partition, the offset up to which this reader may see.
    pub fn ends(&self) -> Vec<i64> {
        let end = |partition| {
            self.consumer
                .fetch_watermarks(&self.topic, partition, Duration::from_secs(5))
                .ok()
        };
        (0..self.partitions)
            .map(|partition| wait_for("a watermark", || end(partition)).1)
            .collect()
    }
}

/// Looks for open transactions in a topic.
pub struct Transactions {
    committed: Reader,
    written: Reader,
}

/// A transaction, by its partition and its first offset.
pub type Transaction = (i32, i64);

impl Transactions {
    /// The oldest open transaction of each partition that has one.
    pub fn open(&self) -> BTreeSet<Transaction> {
        let open_in = |partition| {
            // The end is read first, so that a commit between the two reads is not taken for one.
            let end = self.written.end(partition)?;
            let stable = self.committed.end(partition)?;
            (stable < end).then_some((partition, stable))
        };
        (0..self.written.partitions).filter_map(open_in).collect()
    }

    /// Those, other than the `known`, that are open now and still are after `milliseconds`.
    pub fn stuck(&self, known: &BTreeSet<Transaction>, milliseconds: u64) -> BTreeSet<Transaction> {
        let open = &self.open() - known;
        if open.is_empty() {
            return open;
        }
        pause(milliseconds);
        &open & &self.open()
    }
}
