//! The HTTP client, which runs off the runtime's threads so that any runtime will do.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_lock::Semaphore;
use http::header::{ACCEPT, AUTHORIZATION};
use http::{HeaderValue, StatusCode, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, RequestBuilder};

use crate::error::{BoxError, Error, Result};

/// For a whole request, with its wait for a turn.
const TIMEOUT: Duration = Duration::from_secs(5);
const LARGEST_ANSWER: u64 = 1 << 20;
/// Each takes a thread, and a client that hangs up does not end it.
const MOST_REQUESTS: usize = 32;

/// A URL whose answer nobody on the network can forge.
#[derive(Clone, Debug)]
pub(super) struct Endpoint {
    uri: Uri,
    pub is_loopback: bool,
}

impl Endpoint {
    /// An error calls it `what`, since the URL may have a password in it.
    pub fn new(url: &str, what: &str) -> Result<Self> {
        let uri = url.parse::<Uri>().ok().filter(|uri| uri.scheme().is_some());
        let uri = uri.ok_or_else(|| Error::input(format!("{what} is no absolute URL")))?;
        if uri.authority().is_some_and(|it| it.as_str().contains('@')) {
            return Err(Error::input(format!("{what} has a user name in it")));
        }
        let host = uri.host().unwrap_or_default();
        let is_loopback = host.eq_ignore_ascii_case("localhost")
            || host.trim_matches(['[', ']']).parse().is_ok_and(|it: IpAddr| it.is_loopback());
        match uri.scheme_str() {
            Some("https") if !host.is_empty() => Ok(Self { uri, is_loopback }),
            Some("http") if is_loopback => Ok(Self { uri, is_loopback }),
            _ => Err(Error::input(format!("{what} must be HTTPS, unless it is on loopback"))),
        }
    }
}

/// Without the query, which may hold a secret.
impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let authority = self.uri.authority().map_or("", |it| it.as_str());
        let scheme = self.uri.scheme_str().unwrap_or_default();
        write!(f, "`{scheme}://{authority}{}`", self.uri.path())
    }
}

pub(super) struct Post {
    pub authorization: HeaderValue,
    pub form: Vec<(&'static str, String)>,
}

pub(super) struct Answer {
    pub status: StatusCode,
    pub body: String,
}

impl Answer {
    pub fn into_success(self, from: &Endpoint) -> Result<String, BoxError> {
        match self.status {
            StatusCode::OK => Ok(self.body),
            status if status.is_redirection() => {
                Err(format!("{from} answered {status}, and redirects are not followed").into())
            }
            status => Err(format!("{from} answered {status}").into()),
        }
    }
}

#[derive(Clone)]
pub(super) struct Client {
    agent: Agent,
    permits: Arc<Semaphore>,
}

fn prepared<B>(request: RequestBuilder<B>, to: &Endpoint, time: Duration) -> RequestBuilder<B> {
    let config = request.header(ACCEPT, "application/json").config().timeout_global(Some(time));
    // A proxy would carry plain HTTP off this machine, and has another loopback.
    if to.is_loopback { config.proxy(None).build() } else { config.build() }
}

impl Client {
    pub fn new() -> Self {
        #[allow(deprecated, reason = "it lacks post-quantum algorithms, but is light to build")]
        let crypto = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(crypto);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .max_redirects(0)
            .http_status_as_error(false)
            .max_idle_connections(MOST_REQUESTS)
            .max_idle_connections_per_host(MOST_REQUESTS)
            // Below Node's and Apache's 5 seconds, so that no request meets a closing connection.
            .max_idle_age(Duration::from_secs(3));
        Self { agent: config.build().new_agent(), permits: Arc::new(Semaphore::new(MOST_REQUESTS)) }
    }

    pub async fn get(&self, endpoint: &Endpoint) -> Result<String, BoxError> {
        self.send(endpoint, None).await?.into_success(endpoint)
    }

    pub async fn send(&self, endpoint: &Endpoint, post: Option<Post>) -> Result<Answer, BoxError> {
        let started = Instant::now();
        let (permit, agent, to) =
            (self.permits.acquire_arc().await, self.agent.clone(), endpoint.clone());
        let answer = blocking::unblock(move || {
            let _held = permit;
            let left = TIMEOUT.checked_sub(started.elapsed());
            let left = left.ok_or(ureq::Error::Timeout(ureq::Timeout::Global))?;
            let mut response = match post {
                None => prepared(agent.get(&to.uri), &to, left).call()?,
                Some(Post { authorization, form }) => prepared(agent.post(&to.uri), &to, left)
                    .header(AUTHORIZATION, authorization)
                    .send_form(form)?,
            };
            let body = response.body_mut().with_config().limit(LARGEST_ANSWER).read_to_string()?;
            Ok(Answer { status: response.status(), body })
        });
        answer.await.map_err(|error: ureq::Error| format!("{endpoint} failed: {error}").into())
    }
}
