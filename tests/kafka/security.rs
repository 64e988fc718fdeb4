//! A real TLS handshake and SCRAM login.

use std::fs;
use std::process::Command;

use crate::support::broker::Node;
use crate::support::free_port;
use crate::support::process::{Instance, error_of, output_of};
use crate::support::site::{Site, batteries};

/// It would not survive being read as a number, lower-cased or split on dots.
const PASSWORD: &str = "007.Bond";

/// Writes `NAME.crt`, and `NAME.pem` with its key.
fn self_signed(site: &Site, name: &str) {
    let request = format!(
        "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 \
         -keyout {name}.key -out {name}.crt"
    );
    output_of(
        Command::new("openssl")
            .args(request.split(' '))
            .current_dir(site.path("")),
    );
    let parts = ["key", "crt"].map(|part| fs::read(site.path(&format!("{name}.{part}"))).unwrap());
    site.write(&format!("{name}.pem"), parts.concat());
}

#[test]
#[ignore = "needs Apache Kafka and openssl"]
fn tls_and_scram_work_and_a_wrong_password_or_certificate_is_named() {
    let mut node = Node::new();
    let secure_port = free_port();
    let site = Site::new(&format!("127.0.0.1:{secure_port}"), "replay", "");
    self_signed(&site, "broker");
    self_signed(&site, "stranger");
    node.arguments = vec![
        format!(
            "listeners=PLAINTEXT://{},CONTROLLER://127.0.0.1:{},SASL_SSL://{}",
            node.address(),
            node.controller_port,
            site.brokers
        ),
        "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL"
            .into(),
        "sasl.enabled.mechanisms=SCRAM-SHA-512".into(),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=\
         org.apache.kafka.common.security.scram.ScramLoginModule required;"
            .into(),
        "ssl.keystore.type=PEM".into(),
        format!(
            "ssl.keystore.location={}",
            site.path("broker.pem").display()
        ),
        "--".into(),
        format!("--add-scram=SCRAM-SHA-512=[name=desk,password={PASSWORD}]"),
    ];
    node.start();
    let configure = |certificate: &str, extra: &str| {
        site.configure(&format!(
            "[kafka.properties]\nsecurity.protocol = 'SASL_SSL'\nsasl.mechanism = 'SCRAM-SHA-512'\n\
             sasl.username = 'desk'\nssl.ca.location = '{}'\n{extra}\n{}",
            site.path(certificate).display(),
            batteries(1)
        ));
    };
    let with_password = |command: &str, password: &str| {
        let mut command = site.command(command);
        command.env("CAHN_KAFKA__PROPERTIES__SASL_PASSWORD", password);
        command
    };

    configure("broker.crt", "");
    output_of(&mut with_password("topics", PASSWORD));
    let daemon = Instance::spawn(&mut with_password("run", "Guess-1234"));
    for message in [
        error_of(&mut with_password("topics", "Guess-1234"), 1),
        daemon.failure(),
    ] {
        assert!(
            message.contains("Kafka refused the login") && message.contains("sasl.password"),
            "{message}"
        );
        assert!(!message.contains("Guess-1234"));
    }
    configure("stranger.crt", "");
    let message = error_of(&mut with_password("topics", PASSWORD), 1);
    assert!(
        message.contains("TLS handshake") && message.contains("ssl.ca.location"),
        "{message}"
    );

    site.write("password", format!("{PASSWORD}\n"));
    configure(
        "broker.crt",
        "[kafka.property_files]\nsasl.password = 'password'",
    );
    site.feed(&site.price_file(10));
    let daemon = Instance::spawn(site.command("run").args(["--log-level", "debug"])).ready();
    let mut decisions = site.topic("decisions");
    decisions.brokers = node.address();
    decisions
        .reader()
        .until("the decisions", |read| read.len() == 10);
    assert!(!daemon.log().contains(PASSWORD));
}
