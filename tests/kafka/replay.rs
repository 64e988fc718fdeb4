//! A price file, through `feed` and `run`.

use crate::clients::python;
use crate::support::decisions::{assert_same, assert_unbroken, parse_lines, total_payoff};
use crate::support::process::output_of;
use crate::support::site::{MAIN_JOB, MAIN_JOB_PAYOFF, Site, batteries};

#[test]
#[ignore = "needs Apache Kafka, Python and real prices"]
fn real_prices_earn_the_known_optimum_as_read_by_another_client() {
    let site = Site::replay(MAIN_JOB, 8);
    site.feed(&site.main_job_prices());
    let daemon = site.run().ready();
    let read = parse_lines(&output_of(python("consume.py", &site).arg("192")));
    daemon.terminate();

    assert_unbroken(&read);
    assert!(read.iter().all(|decision| decision["status"] == "optimal"));
    assert!(
        (total_payoff(&read) - MAIN_JOB_PAYOFF).abs() < 0.005,
        "{}",
        total_payoff(&read)
    );
    assert_eq!(site.topic("decisions").reader().all().len(), 192);
    assert!(site.topic("rejected").reader().all().is_empty());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_replay_decides_as_the_backtest_does() {
    let site = Site::replay(&batteries(3), 2);
    let prices = site.price_file(400);
    let expected = site.backtest(&prices);
    assert_eq!(expected.len(), 1200);

    let _daemon = site.run().ready();
    site.feed(&prices);
    assert_same(
        site.topic("decisions")
            .reader()
            .until("every decision", |read| read.len() >= 1200),
        &expected,
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn feeding_a_file_twice_decides_nothing_twice() {
    let site = Site::replay(&batteries(1), 1);
    let _daemon = site.run().ready();
    for periods in [50, 50, 60] {
        site.feed(&site.price_file(periods));
    }
    let mut reader = site.topic("decisions").reader();
    assert_unbroken(reader.until("every decision", |read| read.len() >= 60));
    assert_eq!(reader.all().len(), 60);
}
