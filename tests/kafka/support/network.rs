//! Hosts that can be cut off from one another.
//!
//! Each is a network namespace, joined to a bridge in a namespace that the test makes for itself.
//! Nothing here touches the machine's own network, and all of it ends with the test.

use std::ffi::OsStr;
use std::net::{IpAddr, Ipv4Addr};
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use super::process::output_of;
use super::wait_until;

/// Set, to the namespace that was left, in the copy of a test that runs in a new one.
const OUTER_NAMESPACE: &str = "TEST_OUTER_NAMESPACE";

/// Where a program runs.
#[derive(Clone)]
pub struct Host {
    pub address: IpAddr,
    /// A process in its namespace. `None` is the test's own namespace.
    holder: Option<u32>,
}

impl Host {
    pub fn loopback() -> Self {
        Self {
            address: Ipv4Addr::LOCALHOST.into(),
            holder: None,
        }
    }

    /// A command that runs on this host.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let Some(holder) = self.holder else {
            return Command::new(program);
        };
        let mut command = Command::new("nsenter");
        command.arg(format!("--net=/proc/{holder}/ns/net"));
        command.arg(program);
        command
    }

    fn ip(&self, arguments: &str) {
        output_of(self.command("ip").args(arguments.split(' ')));
    }

    /// Drops all packets between this host and `other`. Open connections just fall silent.
    pub fn cut_from(&self, other: &Self) {
        self.ip(&format!("route add blackhole {}", other.address));
        other.ip(&format!("route add blackhole {}", self.address));
    }

    pub fn reconnect_to(&self, other: &Self) {
        self.ip(&format!("route del blackhole {}", other.address));
        other.ip(&format!("route del blackhole {}", self.address));
    }
}

/// The bridge between the hosts. The test reaches all of them, whatever is cut.
pub struct Network {
    holders: Vec<Child>,
}

impl Network {
    /// Runs the ignored test called `name` again in a new namespace, where this returns the
    /// network. In the first process it returns `None`, once the copy has passed.
    pub fn isolate(name: &str) -> Option<Self> {
        let own = namespace_of("self");
        let Ok(outer) = env::var(OUTER_NAMESPACE) else {
            let status = Command::new("unshare")
                .args(["--user", "--map-root-user", "--net"])
                .arg(env::current_exe().unwrap())
                .args(["--ignored", "--nocapture", "--exact", name])
                .env(OUTER_NAMESPACE, own)
                .status();
            assert!(status.unwrap().success(), "{name} failed in its namespace");
            return None;
        };
        assert_ne!(own, outer, "this is the machine's own network");
        let hub = Host::loopback();
        hub.ip("link set lo up");
        hub.ip("link add name hub type bridge");
        hub.ip("address add 10.0.0.254/24 dev hub");
        hub.ip("link set hub up");
        Some(Self {
            holders: Vec::new(),
        })
    }

    pub fn add_host(&mut self) -> Host {
        // `cat` keeps the namespace alive until its input closes, however the test ends.
        let mut command = Command::new("unshare");
        let holder = command.args(["--net", "cat"]).stdin(Stdio::piped());
        self.holders.push(holder.spawn().unwrap());
        let number = self.holders.len();
        let id = self.holders[number - 1].id();
        wait_until("a namespace", || {
            namespace_of(&id.to_string()) != namespace_of("self")
        });
        let host = Host {
            address: Ipv4Addr::new(10, 0, 0, number as u8).into(),
            holder: Some(id),
        };
        let hub = Host::loopback();
        hub.ip(&format!(
            "link add name host{number} type veth peer name eth0 netns {id}"
        ));
        hub.ip(&format!("link set host{number} master hub up"));
        host.ip("link set lo up");
        host.ip(&format!("address add {}/24 dev eth0", host.address));
        host.ip("link set eth0 up");
        host
    }
}

fn namespace_of(process: &str) -> String {
    let link = fs::read_link(format!("/proc/{process}/ns/net")).unwrap();
    link.display().to_string()
}
