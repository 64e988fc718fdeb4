//! An OIDC token server on loopback, which signs short-lived tokens with `openssl`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, thread};

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::json;

use crate::support::now;
use crate::support::process::output_of;

pub const SECRET: &str = "open.Sesame-007";
pub const NAME: &str = "https://issuer.invalid";
pub const AUDIENCE: &str = "kafka";
pub const LIFETIME_SECONDS: i64 = 10;

pub struct Issuer {
    pub url: String,
    /// The file of public keys, for the broker.
    pub keys: PathBuf,
    granted: Arc<AtomicUsize>,
}

impl Issuer {
    /// Keeps its key in `folder`, and serves until the process ends.
    pub fn start(folder: &Path) -> Self {
        output_of(openssl(folder).args(["genrsa", "-out", "issuer.key", "2048"]));
        let keys = folder.join("keys.json");
        fs::write(&keys, key_set(folder)).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/token", listener.local_addr().unwrap());
        let granted = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&granted);
        let folder = folder.to_owned();
        thread::spawn(move || {
            for stream in listener.incoming() {
                let has_granted = answer(&stream.unwrap(), &folder);
                counter.fetch_add(has_granted.into(), Ordering::Relaxed);
            }
        });
        Self { url, keys, granted }
    }

    pub fn granted(&self) -> usize {
        self.granted.load(Ordering::Relaxed)
    }
}

fn openssl(folder: &Path) -> Command {
    let mut command = Command::new("openssl");
    command.current_dir(folder);
    command
}

fn key_set(folder: &Path) -> String {
    let line = output_of(openssl(folder).args(["rsa", "-in", "issuer.key", "-noout", "-modulus"]));
    let digits = line.trim().trim_start_matches("Modulus=");
    let modulus: Vec<u8> = (0..digits.len())
        .step_by(2)
        .map(|index| u8::from_str_radix(&digits[index..index + 2], 16).unwrap())
        .collect();
    let key = json!({
        "kty": "RSA", "kid": "only", "alg": "RS256", "use": "sig",
        "n": URL_SAFE_NO_PAD.encode(modulus), "e": "AQAB",
    });
    json!({ "keys": [key] }).to_string()
}

/// Answers one request. Returns whether it granted a token.
fn answer(mut stream: &TcpStream, folder: &Path) -> bool {
    let request = read_request(stream);
    let credentials = STANDARD.encode(format!("desk:{SECRET}"));
    let is_granted = request.starts_with("POST /token ")
        && request.contains(&format!("Basic {credentials}"))
        && request.ends_with("grant_type=client_credentials&scope=read+write");
    let (status, body) = if is_granted {
        let grant = json!({"access_token": token(folder), "token_type": "Bearer"});
        ("200 OK", grant.to_string())
    } else {
        (
            "401 Unauthorized",
            json!({"error": "invalid_client"}).to_string(),
        )
    };
    let length = body.len();
    // A client that was killed meanwhile is no fault of the server's.
    let _ = write!(
        stream,
        "HTTP/1.1 {status}\r\nContent-Length: {length}\r\n\r\n{body}"
    );
    is_granted
}

fn read_request(stream: &TcpStream) -> String {
    let mut reader = BufReader::new(stream);
    let mut request = String::new();
    while !request.ends_with("\r\n\r\n") && reader.read_line(&mut request).unwrap_or(0) > 0 {}
    let length = request
        .lines()
        .find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
    let _ = reader
        .take(length.unwrap_or(0))
        .read_to_string(&mut request);
    request
}

fn token(folder: &Path) -> String {
    let issued_at = now().timestamp();
    let header = json!({"alg": "RS256", "kid": "only", "typ": "JWT"});
    let claims = json!({
        "iss": NAME, "aud": AUDIENCE, "sub": "desk", "scope": "read write",
        "iat": issued_at, "exp": issued_at + LIFETIME_SECONDS,
    });
    let parts = [header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string()));
    let unsigned = parts.join(".");
    fs::write(folder.join("unsigned"), &unsigned).unwrap();
    let sign = "dgst -sha256 -sign issuer.key -out signature unsigned";
    output_of(openssl(folder).args(sign.split(' ')));
    let signature = fs::read(folder.join("signature")).unwrap();
    format!("{unsigned}.{}", URL_SAFE_NO_PAD.encode(signature))
}
