//! Lets the process end while Kafka clients are still running, as they are when the brokers are away.

/// Keeps OpenSSL from freeing its state at exit, under librdkafka's threads, which use it even without TLS.
///
/// It has this effect only before the process's first client is made.
pub(crate) fn keep_until_exit() {
    openssl_sys::init();
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::process::{self, Command};
    use std::sync::mpsc;
    use std::{env, thread};

    use crate::daemon::kafka::{Cluster, KafkaSettings, Probe, Secret};

    /// Set for the copies of this test that it runs, each in a process of its own.
    const SILENT_BROKER: &str = "TEST_SILENT_BROKER";

    fn exit_among_new_clients(brokers: String) -> ! {
        let properties = [("security.protocol".to_owned(), Secret::new("ssl"))].into();
        let settings = KafkaSettings {
            brokers,
            properties,
            ..KafkaSettings::default()
        };
        let (made, clients) = mpsc::channel();
        for _ in 0..8 {
            let cluster = Cluster::new(&settings).unwrap();
            let made = made.clone();
            thread::spawn(move || while made.send(Probe::new(&cluster)).is_ok() {});
        }
        let _running = clients.recv().unwrap().unwrap();
        process::exit(7)
    }

    #[test]
    fn the_process_can_exit_while_its_clients_are_busy() {
        if let Ok(brokers) = env::var(SILENT_BROKER) {
            exit_among_new_clients(brokers);
        }
        let broker = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut copy = Command::new(env::current_exe().unwrap());
        copy.arg("the_process_can_exit")
            .env(SILENT_BROKER, broker.local_addr().unwrap().to_string());
        for _ in 0..3 {
            let status = copy.output().unwrap().status;
            assert_eq!(status.code(), Some(7), "{status}");
        }
    }
}
