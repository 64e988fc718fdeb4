//! The long run: mixed faults on three brokers and three instances, each on a host of its own.
//!
//! A replay is fed all the while, and must end with exactly the decisions of a backtest. A fault
//! does not wait for the last to be over, only for some decision to be committed in between.
//! `scripts/kafka-test --soak` runs it.
#![allow(
    clippy::disallowed_methods,
    reason = "it paces its faults by the clock"
)]

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::broker::Node;
use crate::support::client::{Reader, Transaction, Transactions, Writer};
use crate::support::decisions::{assert_same, assert_unbroken, start};
use crate::support::network::{Host, Network};
use crate::support::process::{Instance, program};
use crate::support::site::{Site, batteries};
use crate::support::{pause, setting, wait_up_to};

const ASSETS: usize = 4;
const SHARDS: i32 = 3;
/// Enough for every fault to be aimed, and for the waits between them.
const TICKS_A_FAULT: usize = 10;
const MOST_TRIES_TO_AIM: usize = 4;
/// A transaction that stays open this long after a fault was stopped by it.
const STUCK_MILLISECONDS: u64 = 600;
/// Longer than a session, so that the others take over.
const LONG_OUTAGE_MILLISECONDS: u64 = 7500;
/// A broker is disturbed only this long after the last, which by then has caught up again.
const BROKER_RECOVERY: Duration = Duration::from_secs(60);
/// The longest that no decision at all may be committed.
const LONGEST_STANDSTILL: Duration = Duration::from_secs(400);
/// This instance is never killed, so that memory has the whole run in which to creep.
const SURVIVOR: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Kill,
    Freeze,
    Reload,
    /// An instance loses all three brokers.
    Isolation,
    /// An instance loses one broker.
    BrokenLink,
    BrokerRestart,
    /// A broker loses the other two, and still hears the instances.
    BrokerIsolation,
}

/// How often a kind of fault was made.
#[derive(Clone, Copy, Default)]
struct Tally {
    made: usize,
    within_a_transaction: usize,
}

struct Soak {
    instances: Vec<Instance>,
    market: Writer,
    decisions: Reader,
    transactions: Transactions,
    site: Site,
    nodes: [Node; 3],
    instance_hosts: [Host; 3],
    broker_hosts: [Host; 3],
    /// The market's messages that are still to be sent.
    script: std::vec::IntoIter<Value>,
    /// Clock messages sent. Each calls for one decision of each asset.
    ticks: usize,
    random: fastrand::Rng,
    brokers_calm_since: Instant,
    /// Transactions that an earlier fault is known to have met.
    met: BTreeSet<Transaction>,
    tallies: BTreeMap<Fault, Tally>,
    /// The survivor's megabytes after each fault.
    memory: Vec<f64>,
}

#[test]
#[ignore = "needs Apache Kafka, network namespaces and half an hour"]
fn mixed_faults_lose_and_repeat_no_decision() {
    let Some(mut network) = Network::isolate("soak::mixed_faults_lose_and_repeat_no_decision")
    else {
        return;
    };
    let faults = setting("TEST_FAULTS").unwrap_or(1000) as usize;
    let time = Duration::from_secs(60 * setting("TEST_MINUTES").unwrap_or(1440));
    let began = Instant::now();
    let mut soak = Soak::start(&mut network, faults * TICKS_A_FAULT + 200);

    for made in 1..=faults {
        soak.make_a_fault();
        soak.wait_for_a_decision();
        if made % 25 == 0 {
            soak.report_progress(made, began);
        }
        if began.elapsed() > time {
            break;
        }
    }
    let expected = soak.backtest();
    soak.wait_for_decisions(expected.len());
    assert_same(soak.decisions.all(), &expected);
    println!(
        "all {} decisions are the backtest's, after {} minutes",
        expected.len(),
        began.elapsed().as_secs() / 60
    );
    soak.assert_transactions_were_met(expected.len());
    assert_no_creep(&soak.memory);
}

impl Soak {
    fn start(network: &mut Network, periods: usize) -> Self {
        let broker_hosts = [(); 3].map(|()| network.add_host());
        let instance_hosts = [(); 3].map(|()| network.add_host());
        let nodes = Node::cluster_on(broker_hosts.clone(), &["log.cleaner.backoff.ms=5000"]);
        let brokers = nodes.each_ref().map(Node::address).join(",");

        // `cahn feed` writes the script under another prefix, to be sent here a little at a time.
        let source = Site::new(&brokers, "replay", &batteries(ASSETS)).with_topics(1);
        source.feed(&source.price_file(periods));
        let script = source.topic("market").reader().all().to_vec();

        let site = Site::new(&brokers, "replay", &batteries(ASSETS));
        // Short segments, so that the state topic is compacted again and again during the run.
        let compacting = [
            ("cleanup.policy", "compact"),
            ("min.insync.replicas", "2"),
            ("segment.ms", "20000"),
            ("min.cleanable.dirty.ratio", "0.1"),
        ];
        site.topic("state").create_with(SHARDS, 3, &compacting);
        let site = site.with_topics(SHARDS as u32);

        let mut soak = Self {
            instances: Vec::new(),
            market: site.topic("market").writer(),
            decisions: site.topic("decisions").reader(),
            transactions: site.topic("decisions").transactions(),
            site,
            nodes,
            instance_hosts,
            broker_hosts,
            script: script.into_iter(),
            ticks: 0,
            random: fastrand::Rng::with_seed(setting("TEST_SEED").unwrap_or(13)),
            brokers_calm_since: Instant::now(),
            met: BTreeSet::new(),
            tallies: BTreeMap::new(),
            memory: Vec::new(),
        };
        soak.instances = (0..3).map(|index| soak.spawn(index).ready()).collect();
        soak
    }

    fn spawn(&self, index: usize) -> Instance {
        let host = &self.instance_hosts[index];
        let mut command = host.command(program());
        command.args(["run", "--config"]);
        command.arg(self.site.path("cahn.toml"));
        // With a fixed name, a restart need not wait for the group to give up on the dead process.
        if index != SURVIVOR {
            let name = format!("instance-{index}");
            command.env("CAHN_KAFKA__PROPERTIES__GROUP_INSTANCE_ID", name);
        }
        let instance = Instance::spawn_at(host.address, &mut command);
        // Until then it has no handler for SIGHUP.
        instance.wait_for_log("started");
        instance
    }

    fn choose_a_fault(&mut self) -> Fault {
        let may_disturb_a_broker = self.brokers_calm_since.elapsed() > BROKER_RECOVERY;
        match self.random.u8(..100) {
            0..6 if may_disturb_a_broker => Fault::BrokerRestart,
            6..10 if may_disturb_a_broker => Fault::BrokerIsolation,
            0..28 => Fault::Kill,
            28..52 => Fault::Freeze,
            52..72 => Fault::Reload,
            72..88 => Fault::Isolation,
            _ => Fault::BrokenLink,
        }
    }

    fn make_a_fault(&mut self) {
        let fault = self.choose_a_fault();
        let instance = match fault {
            Fault::Kill => self.random.usize(SURVIVOR + 1..3),
            _ => self.random.usize(..3),
        };
        let broker = self.random.usize(..3);
        let milliseconds = match self.random.u8(..10) {
            0 => LONG_OUTAGE_MILLISECONDS,
            _ => self.random.u64(..500),
        };
        // An aimed fault strikes while the instance is frozen within a transaction, if it can.
        let can_aim = matches!(fault, Fault::Kill | Fault::Freeze | Fault::Isolation);
        let is_aimed = can_aim && self.random.u8(..3) == 0;
        if is_aimed {
            self.freeze_within_a_transaction(instance);
        } else {
            self.send_ticks(2);
        }

        let is_within_a_transaction = match fault {
            Fault::Kill => self.kill(instance, milliseconds),
            Fault::Freeze => self.freeze(instance, milliseconds),
            Fault::Reload => self.reload(instance),
            Fault::Isolation => {
                let brokers = self.broker_hosts.clone();
                self.cut(instance, &brokers, milliseconds)
            }
            Fault::BrokenLink => {
                let broker = self.broker_hosts[broker].clone();
                self.cut(instance, &[broker], milliseconds)
            }
            Fault::BrokerRestart => self.restart_broker(broker),
            Fault::BrokerIsolation => self.isolate_broker(broker),
        };
        let tally = self.tallies.entry(fault).or_default();
        tally.made += 1;
        tally.within_a_transaction += usize::from(is_within_a_transaction);
        let megabytes = self.instances[SURVIVOR].resident_megabytes();
        self.memory.extend(megabytes);
    }

    fn freeze_within_a_transaction(&mut self, instance: usize) {
        for _ in 0..MOST_TRIES_TO_AIM {
            self.instances[instance].signal("CONT");
            self.send_ticks(2);
            self.instances[instance].signal("STOP");
            if !self.transactions.stuck(&self.met, 200).is_empty() {
                return;
            }
        }
    }

    fn kill(&mut self, instance: usize, milliseconds: u64) -> bool {
        self.instances[instance].signal("KILL");
        let has_met = self.endure(milliseconds);
        self.instances[instance] = self.spawn(instance);
        has_met
    }

    fn freeze(&mut self, instance: usize, milliseconds: u64) -> bool {
        self.instances[instance].signal("STOP");
        let has_met = self.endure(milliseconds);
        self.instances[instance].signal("CONT");
        has_met
    }

    fn reload(&mut self, instance: usize) -> bool {
        self.instances[instance].signal("HUP");
        self.endure(0)
    }

    fn cut(&mut self, instance: usize, brokers: &[Host], milliseconds: u64) -> bool {
        let host = self.instance_hosts[instance].clone();
        brokers.iter().for_each(|broker| host.cut_from(broker));
        self.instances[instance].signal("CONT");
        let has_met = self.endure(milliseconds);
        brokers.iter().for_each(|broker| host.reconnect_to(broker));
        has_met
    }

    fn restart_broker(&mut self, broker: usize) -> bool {
        self.nodes[broker].kill();
        let has_met = self.endure(0);
        self.nodes[broker].launch();
        self.brokers_calm_since = Instant::now();
        has_met
    }

    fn isolate_broker(&mut self, broker: usize) -> bool {
        let mut others = self.broker_hosts.to_vec();
        let host = others.remove(broker);
        others.iter().for_each(|other| host.cut_from(other));
        // Long enough for the controller to declare it dead, and give its partitions new leaders.
        let has_met = self.endure(12_000);
        others.iter().for_each(|other| host.reconnect_to(other));
        self.brokers_calm_since = Instant::now();
        has_met
    }

    /// Lets a fault last, with work to do. Returns whether it has stopped a transaction half done.
    fn endure(&mut self, milliseconds: u64) -> bool {
        let stuck = self.transactions.stuck(&self.met, STUCK_MILLISECONDS);
        self.met.extend(&stuck);
        self.send_ticks(1);
        pause(milliseconds);
        !stuck.is_empty()
    }

    /// Sends the script up to `count` more clock messages, and returns at a random moment soon after.
    fn send_ticks(&mut self, count: usize) {
        for _ in 0..count {
            for message in self.script.by_ref() {
                self.market.send(message.to_string());
                if message["type"] == "clock" {
                    self.ticks += 1;
                    break;
                }
            }
            self.market.poll();
            pause(self.random.u64(..40));
        }
    }

    fn wait_for_a_decision(&mut self) {
        let before = self.decisions.so_far().len();
        assert!(self.script.len() > 0, "the script is too short");
        self.send_ticks(1);
        self.wait_for_decisions(before + 1);
    }

    fn wait_for_decisions(&mut self, count: usize) {
        wait_up_to(LONGEST_STANDSTILL, "a decision", || {
            self.instances.iter_mut().for_each(Instance::assert_running);
            (self.decisions.so_far().len() >= count).then_some(())
        });
    }

    fn report_progress(&mut self, faults: usize, began: Instant) {
        let decisions = self.decisions.so_far();
        assert_unbroken(decisions);
        println!(
            "{faults} faults, {} decisions, {} transactions met, {:.0} MB, {} s",
            decisions.len(),
            self.met.len(),
            self.memory.last().unwrap(),
            began.elapsed().as_secs()
        );
    }

    /// The decisions that the ticks sent so far call for.
    fn backtest(&self) -> Vec<Value> {
        // A day more than was decided, so that no horizon is cut short.
        let prices = self.site.price_file(self.ticks + 96);
        let mut decisions = self.site.backtest(&prices);
        decisions.sort_by_key(start);
        decisions.truncate(self.ticks * ASSETS);
        decisions
    }

    fn assert_transactions_were_met(&self, decisions: usize) {
        let mut total = Tally::default();
        for (fault, tally) in &self.tallies {
            println!(
                "{fault:?}: {}, of which {} met an open transaction",
                tally.made, tally.within_a_transaction
            );
            total.made += tally.made;
            total.within_a_transaction += tally.within_a_transaction;
        }
        let mut written = self.site.topic("decisions").reader_at("read_uncommitted");
        let aborted = written.all().len() - decisions;
        println!(
            "{} faults, of which {} met an open transaction; {aborted} decisions were aborted",
            total.made, total.within_a_transaction
        );
        assert!(total.within_a_transaction > 0 && aborted > 0);
    }
}

/// The first quarter of the run is left for the allocator and the caches to fill.
fn assert_no_creep(megabytes: &[f64]) {
    let quarter = megabytes.len() / 4;
    let early = median(&megabytes[quarter..=2 * quarter]);
    let late = median(&megabytes[3 * quarter..]);
    println!("memory: {early:.0} MB in the second quarter of the run, {late:.0} MB in the last");
    assert!(late < 1.25 * early, "memory creeps");
}

fn median(values: &[f64]) -> f64 {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
