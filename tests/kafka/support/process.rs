//! The `cahn` program, as an operator sees it: signals, an exit code, a log and HTTP.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::{PATIENCE, free_port, timed, wait_for, wait_until};

pub fn cahn() -> Command {
    Command::new(program())
}

/// The program under test: the one that Cargo has built, unless `TEST_PROGRAM` names another.
pub fn program() -> PathBuf {
    let named = std::env::var_os("TEST_PROGRAM");
    named.map_or(env!("CARGO_BIN_EXE_cahn").into(), PathBuf::from)
}

/// What a command that must succeed prints.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(
        status.success(),
        "{command:?} ended with {status}: {}",
        String::from_utf8_lossy(&stderr)
    );
    String::from_utf8(stdout).unwrap()
}

/// The message of a command that must fail with `code`.
#[track_caller]
pub fn error_of(command: &mut Command, code: i32) -> String {
    let Output { status, stderr, .. } = command.output().unwrap();
    let message = String::from_utf8(stderr).unwrap();
    assert_eq!(status.code(), Some(code), "{message}");
    message
}

pub fn show_end_of(log: &Path) {
    let text = fs::read_to_string(log).unwrap_or_default();
    let lines: Vec<_> = text.lines().collect();
    eprintln!(
        "--- {}\n{}",
        log.display(),
        lines[lines.len().saturating_sub(60)..].join("\n")
    );
}

/// A running daemon. Dropping it is `kill -9`.
pub struct Instance {
    child: Child,
    address: SocketAddr,
    log: NamedTempFile,
}

impl Instance {
    pub fn spawn(command: &mut Command) -> Self {
        Self::spawn_at(Ipv4Addr::LOCALHOST.into(), command)
    }

    /// For a command that runs on the host with this address.
    pub fn spawn_at(host: IpAddr, command: &mut Command) -> Self {
        let address = SocketAddr::new(host, free_port());
        let log = NamedTempFile::new().unwrap();
        let output = File::options().append(true).open(log.path()).unwrap();
        command
            .env("CAHN_HTTP__LISTEN", address.to_string())
            .stdin(Stdio::null());
        let child = command
            .stdout(output.try_clone().unwrap())
            .stderr(output)
            .spawn()
            .unwrap();
        Self {
            child,
            address,
            log,
        }
    }

    /// Standard output and standard error so far.
    pub fn log(&self) -> String {
        fs::read_to_string(self.log.path()).unwrap()
    }

    #[track_caller]
    pub fn ready(mut self) -> Self {
        self.wait_until_ready();
        self
    }

    #[track_caller]
    pub fn wait_until_ready(&mut self) {
        wait_until("readiness", || {
            self.assert_running();
            self.get("/readyz").is_some_and(|(status, _)| status == 200)
        });
    }

    #[track_caller]
    pub fn assert_running(&mut self) {
        assert_eq!(self.child.try_wait().unwrap(), None, "the daemon has ended");
    }

    /// The JSON at `path`.
    pub fn json(&self, path: &str) -> serde_json::Value {
        serde_json::from_str(&self.get(path).unwrap().1).unwrap()
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        wait_until(text, || self.log().contains(text));
    }

    pub fn signal(&self, name: &str) {
        output_of(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]));
    }

    /// SIGTERM, which must end it cleanly within the promised ten seconds.
    #[track_caller]
    pub fn terminate(mut self) {
        self.signal("TERM");
        let took = timed(|| assert_eq!(self.exit_code(), 0));
        assert!(took < Duration::from_secs(10), "stopping took {took:?}");
    }

    /// Waits for it to stop by itself with a runtime failure, and returns the message.
    #[track_caller]
    pub fn failure(mut self) -> String {
        assert_eq!(self.exit_code(), 1);
        self.log()
            .lines()
            .rfind(|line| line.starts_with("error: "))
            .unwrap()
            .to_owned()
    }

    #[track_caller]
    fn exit_code(&mut self) -> i32 {
        let status = wait_for("the daemon to end", || self.child.try_wait().unwrap());
        status
            .code()
            .unwrap_or_else(|| panic!("the daemon crashed with {status}"))
    }

    /// The status and the body, or `None` if nothing listens.
    pub fn get(&self, path: &str) -> Option<(u16, String)> {
        self.get_with(path, "")
    }

    pub fn get_with(&self, path: &str, headers: &str) -> Option<(u16, String)> {
        let mut stream = TcpStream::connect(self.address).ok()?;
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
            .write_all(
                format!("GET {path} HTTP/1.0\r\nHost: localhost\r\n{headers}\r\n").as_bytes(),
            )
            .ok()?;
        let mut response = String::new();
        stream.read_to_string(&mut response).ok()?;
        let (head, body) = response.split_once("\r\n\r\n")?;
        Some((head.split(' ').nth(1)?.parse().ok()?, body.to_owned()))
    }

    /// The sum of the samples whose name and labels begin with `series`.
    pub fn metric(&self, series: &str) -> f64 {
        let (_, text) = self.get("/metrics").unwrap_or_default();
        let samples = text.lines().filter(|line| line.starts_with(series));
        samples
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .sum()
    }

    /// The most memory that it has held, where Linux tells.
    pub fn peak_megabytes(&self) -> Option<f64> {
        self.megabytes("VmHWM:")
    }

    /// The memory that it holds now, apart from the program's own file.
    pub fn resident_megabytes(&self) -> Option<f64> {
        self.megabytes("RssAnon:")
    }

    /// The processor time that it has used, where Linux tells, and otherwise NaN.
    pub fn cpu_seconds(&self) -> f64 {
        const TICKS_A_SECOND: f64 = 100.0;
        let Ok(stat) = fs::read_to_string(format!("/proc/{}/stat", self.child.id())) else {
            return f64::NAN;
        };
        let user_and_system = stat.split(' ').skip(13).take(2);
        let ticks = user_and_system.map(|ticks| ticks.parse::<f64>().unwrap());
        ticks.sum::<f64>() / TICKS_A_SECOND
    }

    fn megabytes(&self, field: &str) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let kibibytes = status
            .lines()
            .find_map(|line| line.strip_prefix(field))?
            .split_whitespace()
            .next()?;
        Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            show_end_of(self.log.path());
        }
    }
}
