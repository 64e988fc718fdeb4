//! A broker that is as strict as a managed cluster: it refuses topic settings, soon forgets an idle
//! transactional id, and has a listener for OIDC logins.

mod issuer;

use std::process::Command;
use std::sync::OnceLock;

use chrono::DateTime;
use issuer::Issuer;

use crate::support::broker::Node;
use crate::support::decisions::{assert_unbroken, is_missed, start};
use crate::support::process::{Instance, error_of, output_of};
use crate::support::site::{Site, batteries, quick_battery};
use crate::support::{free_port, repository, wait_until};

struct Managed {
    node: Node,
    oidc_address: String,
    issuer: Issuer,
}

fn managed() -> &'static Managed {
    static MANAGED: OnceLock<Managed> = OnceLock::new();
    MANAGED.get_or_init(|| {
        let mut node = Node::new();
        let folder = node.folder().to_owned();
        let issuer = Issuer::start(&folder);
        let classpath =
            output_of(Command::new(repository().join("scripts/kafka")).arg("classpath"));
        let mut javac = Command::new("javac");
        javac.args([
            "-J-XX:TieredStopAtLevel=1",
            "-proc:none",
            "-cp",
            classpath.trim(),
            "-d",
        ]);
        output_of(
            javac
                .arg(&folder)
                .arg(repository().join("tests/kafka/managed/Managed.java")),
        );

        let oidc_address = format!("127.0.0.1:{}", free_port());
        let keys = format!("file:{}", issuer.keys.display());
        let allow_keys = format!("-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys}");
        node.environment = vec![
            ("KAFKA_PLUGINS", folder.display().to_string()),
            ("JAVA_TOOL_OPTIONS", allow_keys),
        ];
        let login = "listener.name.oidc.oauthbearer.sasl";
        let module = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule";
        node.arguments = vec![
            "create.topic.policy.class.name=Managed$Policy".into(),
            "transactional.id.expiration.ms=3000".into(),
            "transaction.remove.expired.transaction.cleanup.interval.ms=500".into(),
            format!("listeners={},OIDC://{oidc_address}", node.listeners()),
            "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,\
             OIDC:SASL_PLAINTEXT"
                .into(),
            "sasl.enabled.mechanisms=OAUTHBEARER".into(),
            format!("{login}.jaas.config={module} required;"),
            format!("{login}.server.callback.handler.class=Managed$Login"),
            format!("sasl.oauthbearer.jwks.endpoint.url={keys}"),
            format!("sasl.oauthbearer.expected.issuer={}", issuer::NAME),
            format!("sasl.oauthbearer.expected.audience={}", issuer::AUDIENCE),
            "sasl.oauthbearer.clock.skew.seconds=0".into(),
            // With this set, a connection ends with its token unless it logs in again.
            "connections.max.reauth.ms=600000".into(),
        ];
        Managed {
            node: node.started(),
            oidc_address,
            issuer,
        }
    })
}

#[test]
#[ignore = "needs Apache Kafka and openssl"]
fn topics_do_without_settings_that_are_refused_and_a_refusal_gives_the_brokers_reason() {
    let site = Site::new(&managed().node.address(), "wall", &batteries(1));
    let message = error_of(site.command("topics").args(["--partitions", "13"]), 1);
    let refusal = message.lines().last().unwrap();
    assert!(
        refusal.contains("this plan allows 12 partitions"),
        "{message}"
    );
    assert!(!refusal.contains("replica"), "{message}");

    let created = site.command("topics").output().unwrap();
    let warnings = String::from_utf8_lossy(&created.stderr);
    assert!(created.status.success(), "{warnings}");
    assert!(
        warnings.contains("segment.ms cannot be edited here"),
        "{warnings}"
    );
    assert_eq!(site.topic("state").setting("cleanup.policy"), "compact");
    assert_eq!(site.topic("state").setting("max.message.bytes"), "8388608");
    assert_eq!(site.topic("market").setting("retention.ms"), "-1");

    let site = Site::new(&managed().node.address(), "wall", &batteries(1));
    let message = error_of(
        site.command("topics").args(["--replication-factor", "3"]),
        1,
    );
    assert!(
        message.contains("choose another --replication-factor"),
        "{message}"
    );
}

#[test]
#[ignore = "needs Apache Kafka and openssl"]
fn a_new_asset_loses_no_period_when_its_transactional_id_expires_between_gates() {
    const GATE_SECONDS: i64 = 8;
    let timing = format!("period = '10s'\nhorizon = '40s'\ngate = '{GATE_SECONDS}s'");
    let asset =
        quick_battery("b0").replace("period = '2s'\nhorizon = '40s'\ngate = '1500ms'", &timing);
    let site = Site::new(&managed().node.address(), "wall", &asset)
        .with_topics(1)
        .with_live_prices();
    let daemon = site.run().ready();
    let gate = daemon.metric("cahn_asset_next_gate_timestamp_seconds") as i64;
    let promised = DateTime::from_timestamp(gate + GATE_SECONDS, 0).unwrap();

    let mut decisions = site.topic("decisions").reader();
    let read = decisions.until("two trades", |read| {
        read.iter().filter(|decision| !is_missed(decision)).count() >= 2
    });
    assert!(start(&read[0]) <= promised);
    assert_unbroken(read);
    assert!(
        daemon.metric("cahn_transactions_total{outcome=\"failed\"}") > 0.0,
        "no id expired"
    );
}

#[test]
#[ignore = "needs Apache Kafka and openssl"]
fn an_oidc_login_outlives_its_tokens_and_a_refused_one_is_named() {
    let Managed {
        node,
        oidc_address,
        issuer,
    } = managed();
    let site = Site::new(oidc_address, "replay", "");
    let configure = |secret: &str, cluster: &str| {
        site.configure(&format!(
            "[kafka.properties]\nsecurity.protocol = 'SASL_PLAINTEXT'\n\
             sasl.mechanism = 'OAUTHBEARER'\n[kafka.properties.sasl.oauthbearer]\n\
             method = 'oidc'\ntoken.endpoint.url = '{}'\nclient.id = 'desk'\n\
             client.secret = '{secret}'\nscope = 'read write'\n\
             extensions = 'logicalCluster={cluster}'\n{}",
            issuer.url,
            batteries(1)
        ));
    };

    configure("Guess-1234", "lkc-1");
    for message in [
        error_of(&mut site.command("topics"), 1),
        site.run().failure(),
    ] {
        assert!(
            message.contains("refused the login with status 401 (invalid_client)"),
            "{message}"
        );
        assert!(!message.contains("Guess-1234"));
    }
    configure(issuer::SECRET, "lkc-2");
    let message = error_of(&mut site.command("topics"), 1);
    assert!(message.contains("Kafka refused the login"), "{message}");

    configure(issuer::SECRET, "lkc-1");
    output_of(site.command("topics").args(["--partitions", "1"]));
    let daemon = Instance::spawn(site.command("run").args(["--log-level", "debug"])).ready();
    // A token is renewed at half its life, so the third renewal comes after the first has expired.
    let granted = issuer.granted();
    wait_until("three renewals", || issuer.granted() >= granted + 3);
    site.feed(&site.price_file(10));
    let mut decisions = site.topic("decisions");
    decisions.brokers = node.address();
    decisions
        .reader()
        .until("the decisions", |read| read.len() == 10);
    // Every token begins with the Base64 of `{"`.
    assert!(!daemon.log().contains(issuer::SECRET) && !daemon.log().contains("eyJ"));
}
