//! A running service, and HTTP written by hand, so that odd paths arrive unchanged.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use docs_service::{App, Config};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

pub const KEY: [u8; 32] = [7; 32];

pub struct Server {
    address: SocketAddr,
    /// A copy, which a test may overwrite.
    pub policy: PathBuf,
    _runtime: Runtime,
}

impl Server {
    pub fn start() -> Self {
        Self::start_on(None)
    }

    pub fn start_on(database_url: Option<String>) -> Self {
        Self::start_with(Config { database_url, ..Config::demo().unwrap() })
    }

    pub fn start_with(config: Config) -> Self {
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        let policy =
            Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}.toml", address.port()));
        fs::copy(&config.policy, &policy).unwrap();
        let config = Config { policy: policy.clone(), token_key: KEY, ..config };
        let app = runtime.block_on(App::new(config)).unwrap();
        runtime.spawn(app.serve(listener));
        Self { address, policy, _runtime: runtime }
    }

    /// `line` is a method and a path.
    pub fn send(&self, line: &str, headers: &[&str], body: &str) -> Reply {
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let request = format!(
            "{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
             Content-Length: {}\r\n{headers}\r\n{body}",
            body.len()
        );
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        Reply { status, head: head.into(), body: body.into() }
    }

    /// With a token, which spares a password hash.
    pub fn send_as(&self, user: &str, line: &str) -> Reply {
        self.send(line, &[&bearer(&claims(user), &KEY)], "")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        fs::remove_file(&self.policy).ok();
    }
}

pub struct Reply {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Reply {
    pub fn headers(&self, name: &str) -> Vec<&str> {
        self.head.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

/// A document that `user` has read, as a list shows it to the same user.
pub fn listed(mut document: Value, user: &str) -> Value {
    let is_owner = document["owner"] == user;
    document["may"] = json!({ "edit": is_owner || user == "root", "delete": is_owner });
    document
}

pub fn basic(user: &str, password: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
}

pub fn claims(user: &str) -> Value {
    let expiry = jsonwebtoken::get_current_timestamp() + 86_400;
    json!({ "sub": user, "iss": "docs-service", "aud": "docs-api", "exp": expiry })
}

pub fn bearer(claims: &Value, key: &[u8]) -> String {
    let key = EncodingKey::from_secret(key).unwrap();
    let token = jsonwebtoken::encode(&Header::default(), claims, &key).unwrap();
    format!("Authorization: Bearer {token}")
}
