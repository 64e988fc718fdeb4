//! The programs of `examples/clients`, against a running daemon.

use std::process::Command;

use crate::support::decisions::{assert_unbroken, parse_lines, total_payoff};
use crate::support::process::output_of;
use crate::support::site::{MAIN_JOB, Site};
use crate::support::{broker, repository};

pub fn python(program: &str, site: &Site) -> Command {
    example(Command::new("python3"), program, site)
}

fn java(program: &str, site: &Site) -> Command {
    let classpath = output_of(Command::new(repository().join("scripts/kafka")).arg("classpath"));
    let mut java = Command::new("java");
    java.args(["-XX:TieredStopAtLevel=1", "-cp", classpath.trim()]);
    example(java, program, site)
}

/// The time limit ends a consumer whose decisions never come.
fn example(runner: Command, program: &str, site: &Site) -> Command {
    let mut command = Command::new("timeout");
    command
        .arg("120")
        .arg(runner.get_program())
        .args(runner.get_args());
    command
        .arg(repository().join("examples/clients").join(program))
        .args([&site.brokers, &site.prefix]);
    command
}

fn round_trip(language: fn(&str, &Site) -> Command, producer: &str, consumer: &str) {
    // With a short horizon and no value on what is left, it sells at any positive price.
    let asset = MAIN_JOB
        .replace("\"15m\"", "'2s'\ngate = '1500ms'")
        .replace("48h", "20s");
    let site = Site::new(&broker::shared(), "wall", &asset).with_topics(2);
    output_of(&mut language(producer, &site));
    let _daemon = site.run().ready();
    let read = parse_lines(&output_of(language(consumer, &site).arg("3")));
    assert_eq!(read.len(), 3);
    assert_unbroken(&read);
    assert_eq!(
        read[0]["opening_stock"], 120.0,
        "the stock reading did not count"
    );
    assert!(total_payoff(&read) > 0.0, "the prices did not count");
    assert_eq!(
        site.topic("rejected").reader().all(),
        [] as [serde_json::Value; 0]
    );
}

#[test]
#[ignore = "needs Apache Kafka and Python"]
fn the_python_examples_work() {
    round_trip(python, "produce.py", "consume.py");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn the_java_examples_work() {
    round_trip(java, "Produce.java", "Consume.java");
}
