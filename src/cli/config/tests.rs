use std::fs;

use super::*;
use crate::daemon::Secret;

const ASSET: &str = r#"
[assets.NAME]
period = "15m"
horizon = "36h"
capacity = 200

[assets.NAME.vendors.spot]
market = "DK2"
buy = { max_rate = 100 }
sell = { max_rate = 100 }
"#;

fn battery(head: &str) -> String {
    format!("{head}{}", ASSET.replace("NAME", "battery"))
}

fn read(text: &str, variables: &[(&str, &str)]) -> Result<Config, String> {
    let mut file = ConfigFile::from_text(text, "f.toml").unwrap();
    file.variables = variables
        .iter()
        .map(|&(name, value)| (name.into(), value.into()))
        .collect();
    resolve(&file).map_err(|failure| match failure {
        Failure::BadInput(message) => message,
        other => panic!("not bad input: {other:?}"),
    })
}

fn refusal(text: &str, variables: &[(&str, &str)]) -> String {
    read(text, variables).err().expect("it should be refused")
}

fn properties(config: &Config) -> Vec<(&str, &str)> {
    config
        .kafka
        .properties
        .iter()
        .map(|(name, value)| (name.as_str(), value.expose()))
        .collect()
}

#[test]
fn only_assets_are_required() {
    let config = read(&battery(""), &[]).unwrap();
    assert_eq!(
        (config.clock, config.kafka),
        (ClockMode::Wall, KafkaSettings::default())
    );
    assert_eq!(config.http, HttpSettings::default());
    assert!(refusal("clock = 'wall'", &[]).contains("there are no assets"));
}

#[test]
fn names_keep_their_case_dots_markup_and_order() {
    let names = ["Zeta", "site.1", "<b>&[0]", "Alpha"];
    let text: String = names
        .iter()
        .map(|name| ASSET.replace("NAME", &format!("\"{name}\"")))
        .collect();
    let config = read(
        &text.replace("DK2", "Dk.2"),
        &[("CAHN_ASSETS__SITE_1__GATE", "7s")],
    )
    .unwrap();
    assert_eq!(
        config
            .assets
            .iter()
            .map(|asset| asset.name())
            .collect::<Vec<_>>(),
        names
    );
    assert_eq!(config.assets[1].gate().num_seconds(), 7);
    assert!(config.assets[0].markets().into_iter().eq(["Dk.2"]));
}

#[test]
fn a_mistake_gets_its_line_and_a_remedy() {
    let rule = "[[assets.battery.rules]]\nkind = 'min_run'\ntrade = 'sell.spot'\n";
    let cases = [
        (
            battery("").replace("capacity", "capacty"),
            "line 5: assets.battery.capacty: ",
            "did you mean `capacity`?",
        ),
        (
            battery("").replace("200", "true"),
            "line 5: assets.battery.capacity: ",
            "boolean",
        ),
        (
            battery("").replace("200", "-1"),
            "line 5: assets.battery.capacity: ",
            "-1",
        ),
        (
            battery("").replace("200", "99999999999999999999999"),
            "line 5",
            "",
        ),
        (
            battery("").replace("sell = { max_rate", "sell = { maxrate"),
            "line 10: ",
            "did you mean `max_rate`?",
        ),
        (
            battery("") + rule + "perods = 2",
            "line 14: assets.battery.rules[0].perods: ",
            "did you mean `periods`?",
        ),
        (
            battery("") + rule + "periods = 2.5",
            "assets.battery.rules[0]",
            "2.5",
        ),
        (
            battery("").replace("capacity", "gate = '0s'\ncapacity"),
            "line 5: assets.battery.gate: ",
            "above 0",
        ),
        (
            battery("clock = 'wal'"),
            "line 1: clock: ",
            "did you mean `wall`?",
        ),
        (
            battery("[markets.dk2]\nmax_price = 1"),
            "line 1: markets.dk2: ",
            "did you mean `DK2`?",
        ),
        (
            battery("").replace("200", "'200'"),
            "line 5: assets.battery.capacity: ",
            "expected a number",
        ),
        (battery("clock =\u{a0}'wall'"), "line 1, ", "no-break"),
        (battery("clock = “wall”"), "line 1, ", "curly quote"),
        (
            battery("[kafak]"),
            "line 1: kafak: ",
            "did you mean `kafka`?",
        ),
        (
            battery("[kafka]\nprefix = 'a b'"),
            "line 2: kafka.prefix: ",
            "`a b`",
        ),
        (
            battery("[kafka]\nbrokers = 'a:1 b:2'"),
            "line 2: kafka.brokers: ",
            "commas",
        ),
        (
            battery("[http]\nlisten = '9464'"),
            "line 2: http.listen: ",
            "127.0.0.1:9464",
        ),
        (
            battery("[kafka.properties]\nsasl.pasword = 'x'"),
            "line 2: ",
            "did you mean `sasl.password`?",
        ),
        (
            battery("[kafka.properties]\n'isolation.level' = 'read_uncommitted'"),
            "line 2: ",
            "guarantees",
        ),
        (
            battery("[kafka.properties]\n'linger.ms' = 'soon'"),
            "line 2: ",
            "librdkafka refuses",
        ),
    ];
    for (text, place, remedy) in cases {
        let message = refusal(&text, &[]);
        assert!(
            message.contains(place) && message.contains(remedy),
            "{message}"
        );
    }
}

#[test]
fn properties_and_passwords_arrive_intact() {
    let text = battery(
        "[kafka.properties]\nsasl.username = 'A.b'\nsasl.password = 'old'\n'linger.ms' = 5\n",
    );
    for password in ["007", "true", "1e3", " Mixed,Case__\"€\" "] {
        let config = read(
            &text,
            &[("CAHN_KAFKA__PROPERTIES__SASL_PASSWORD", password)],
        )
        .unwrap();
        assert_eq!(
            properties(&config),
            [
                ("linger.ms", "5"),
                ("sasl.password", password),
                ("sasl.username", "A.b")
            ]
        );
    }
}

#[test]
fn secrets_come_from_files_beside_a_configuration_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("secret"), "007\r\n").unwrap();
    let text =
        battery("http.token_file = 'secret'\n[kafka.property_files]\n'sasl.password' = 'secret'");
    let utf16: Vec<u8> = format!("\u{feff}{text}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(folder.path().join("f.toml"), utf16).unwrap();
    let config = load(&folder.path().join("f.toml")).unwrap();
    assert_eq!(properties(&config), [("sasl.password", "007")]);
    assert_eq!(config.http.token, Some(Secret::new("007")));
    assert!(!format!("{:?} {:?}", config.kafka, config.http).contains("007"));
}

#[test]
fn no_message_shows_a_secret() {
    let heads = [
        "[kafka.properties]\nsasl.password = \"1234567",
        "[kafka.properties]\nsasl.password = x1234567",
        "[kafka.properties]\nsasl.password = ['1234567']",
        "[kafka.properties]\nsasl.pasword = '1234567'",
        "[kafka.properties]\nsecurity.protocol = '1234567'",
        "[kafka.properties]\nsasl.password = 'a'\nsasl.password = '1234567'",
        "[kafka.property_files]\nsasl.password = '1234567'",
        "[kafka]\nproperties = 'sasl.password=1234567'",
        "[kafka]\npassword = '1234567'",
        "[kafka]\nbrokers = 'me:1234567@host'",
        "kafka = 'me:1234567@host'",
        "[http]\ntoken = 1234567",
        "[http]\ntoken = ' 1234567'",
    ];
    for head in heads {
        let message = refusal(&battery(head), &[]);
        assert!(
            message.contains("line") && !message.contains("1234567"),
            "{message}"
        );
    }
}

#[test]
fn variables_override_the_file_and_are_named_when_wrong() {
    let variables = [
        ("CAHN_CLOCK", "replay"),
        ("CAHN_KAFKA__BROKERS", "a:1,b:2"),
        ("CAHN_KAFKA_PREFIX", "007"),
        ("CAHN_PORT", "tcp://kubernetes"),
    ];
    let config = read(&battery("clock = 'wall'"), &variables).unwrap();
    assert_eq!(
        (config.clock, &*config.kafka.brokers, &*config.kafka.prefix),
        (ClockMode::Replay, "a:1,b:2", "007")
    );
    for (name, value) in [
        ("CAHN_KAFKA__BROKER", "a"),
        ("CAHN_ASSETS__BATTERY__CAPACITY", "-3"),
        ("CAHN_KAFAK__X", "1"),
    ] {
        let message = refusal(&battery(""), &[(name, value)]);
        assert!(
            message.starts_with(&format!("environment variable {name}: ")),
            "{message}"
        );
    }
}
