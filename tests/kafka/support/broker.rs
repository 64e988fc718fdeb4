//! Apache Kafka nodes, run by `scripts/kafka`.

use std::fs::{self, File};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::OnceLock;

use super::network::Host;
use super::{free_port, repository, wait_until};

/// Kills the node when standard input closes, so that it ends with the test process however that ends.
const WATCHDOG: &str = r#"trap '' INT; "$@" </dev/null & read -r order; kill -KILL $!; wait; [ "$order" ] || rm -rf "$3""#;

/// The address of one node that all tests share, or of the one that `TEST_BROKERS` names.
pub fn shared() -> String {
    static NODE: OnceLock<Node> = OnceLock::new();
    std::env::var("TEST_BROKERS")
        .unwrap_or_else(|_| NODE.get_or_init(|| Node::new().started()).address())
}

pub struct Node {
    pub port: u16,
    pub controller_port: u16,
    /// `SETTING=VALUE` pairs, and after `--` the options for formatting the storage.
    pub arguments: Vec<String>,
    /// Variables for `scripts/kafka` and Java.
    pub environment: Vec<(&'static str, String)>,
    host: Host,
    folder: PathBuf,
    watchdog: Option<Child>,
}

impl Node {
    pub fn new() -> Self {
        Self::on(Host::loopback())
    }

    fn on(host: Host) -> Self {
        let folder = tempfile::Builder::new()
            .prefix("cahn-kafka-")
            .tempdir()
            .unwrap()
            .keep();
        Self {
            port: free_port(),
            controller_port: free_port(),
            arguments: Vec::new(),
            environment: Vec::new(),
            host,
            folder,
            watchdog: None,
        }
    }

    /// Three running nodes, each a broker and a controller, with every internal topic on all three.
    pub fn cluster() -> [Self; 3] {
        Self::cluster_on([(); 3].map(|()| Host::loopback()), &[])
    }

    /// As [`Self::cluster`], with one node on each of `hosts`, and further `settings` for all.
    pub fn cluster_on(hosts: [Host; 3], settings: &[&str]) -> [Self; 3] {
        let mut nodes = hosts.map(Self::on);
        let voters = [0, 1, 2]
            .map(|id| format!("{id}@{}", nodes[id].controller_address()))
            .join(",");
        for (id, node) in nodes.iter_mut().enumerate() {
            node.arguments = vec![
                format!("node.id={id}"),
                format!("listeners={}", node.listeners()),
                format!("controller.quorum.voters={voters}"),
                "offsets.topic.replication.factor=3".into(),
                "transaction.state.log.replication.factor=3".into(),
                "transaction.state.log.min.isr=2".into(),
            ];
            node.arguments
                .extend(settings.iter().map(|&setting| setting.into()));
            node.launch();
        }
        nodes.iter().for_each(Self::wait_until_listening);
        nodes
    }

    pub fn address(&self) -> String {
        format!("{}:{}", self.host.address, self.port)
    }

    fn controller_address(&self) -> String {
        format!("{}:{}", self.host.address, self.controller_port)
    }

    /// The value of `listeners` that gives it the usual two.
    pub fn listeners(&self) -> String {
        format!(
            "PLAINTEXT://{},CONTROLLER://{}",
            self.address(),
            self.controller_address()
        )
    }

    /// Where it keeps its data. The folder goes with the node.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn is_listening(&self) -> bool {
        TcpStream::connect(self.address()).is_ok()
    }

    pub fn started(mut self) -> Self {
        self.start();
        self
    }

    pub fn start(&mut self) {
        self.launch();
        self.wait_until_listening();
    }

    /// `kill -9`, keeping the data for the next start.
    pub fn kill(&mut self) {
        self.end(b"keep\n");
    }

    /// Starts it, without waiting.
    pub fn launch(&mut self) {
        let log = File::create(self.folder.join("log")).unwrap();
        let mut command = self.host.command("bash");
        command.envs(self.environment.clone());
        command
            .args(["-c", WATCHDOG, "watchdog"])
            .arg(repository().join("scripts/kafka"))
            .arg("serve");
        command
            .arg(&self.folder)
            .args([self.port, self.controller_port].map(|port| port.to_string()));
        command
            .args(&self.arguments)
            .stdin(Stdio::piped())
            .stdout(log.try_clone().unwrap())
            .stderr(log);
        self.watchdog = Some(command.spawn().unwrap());
    }

    fn wait_until_listening(&self) {
        wait_until("Kafka to start", || {
            let log = fs::read_to_string(self.folder.join("log")).unwrap();
            assert!(
                !log.contains("Exception in thread") && !log.contains("Exiting Kafka"),
                "{log}"
            );
            self.is_listening()
        });
    }

    fn end(&mut self, order: &[u8]) {
        if let Some(mut watchdog) = self.watchdog.take() {
            std::io::Write::write_all(&mut watchdog.stdin.take().unwrap(), order).unwrap();
            watchdog.wait().unwrap();
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.kill();
        let _ = fs::remove_dir_all(&self.folder);
    }
}
