//! The HTTP client, which runs off the runtime's threads so that any runtime will do.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_lock::{Semaphore, SemaphoreGuardArc};
use http::header::{ACCEPT, AUTHORIZATION};
use http::{HeaderValue, StatusCode, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, RequestBuilder};

use crate::error::{BoxError, Error, Result};

/// For a whole request, with its wait for a turn.
pub(super) const TIMEOUT: Duration = Duration::from_secs(5);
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
    // Kubernetes serves its keys only as the second.
    let request = request.header(ACCEPT, "application/json, application/jwk-set+json");
    let config = request.config().timeout_global(Some(time));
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

    pub async fn turn(&self) -> Turn {
        let started = Instant::now();
        let permit = self.permits.acquire_arc().await;
        Turn { agent: self.agent.clone(), waited: started.elapsed(), _permit: permit }
    }
}

/// The right to make requests, one at a time.
pub(super) struct Turn {
    agent: Agent,
    waited: Duration,
    _permit: SemaphoreGuardArc,
}

impl Turn {
    /// Starts the work on a thread, where it goes on whether or not anyone waits.
    pub fn run<T: Send + 'static>(
        self,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> blocking::Task<T> {
        blocking::unblock(move || work(&self))
    }

    pub fn get(&self, endpoint: &Endpoint) -> Result<String, BoxError> {
        self.send(endpoint, None)?.into_success(endpoint)
    }

    pub fn send(&self, to: &Endpoint, post: Option<Post>) -> Result<Answer, BoxError> {
        let send = || {
            let left = TIMEOUT
                .checked_sub(self.waited)
                .ok_or(ureq::Error::Timeout(ureq::Timeout::Global))?;
            let mut response = match post {
                None => prepared(self.agent.get(&to.uri), to, left).call()?,
                Some(Post { authorization, form }) => prepared(self.agent.post(&to.uri), to, left)
                    .header(AUTHORIZATION, authorization)
                    .send_form(form)?,
            };
            let body = response.body_mut().with_config().limit(LARGEST_ANSWER).read_to_string()?;
            Ok(Answer { status: response.status(), body })
        };
        send().map_err(|error: ureq::Error| format!("{to} failed: {error}").into())
    }
}
