//! Opaque tokens, which only their issuer can read (RFC 7662).

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use http::request::Parts;
use http::{HeaderValue, StatusCode};
use jsonwebtoken::get_current_timestamp;
use quick_cache::sync::Cache;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::client::{Client, Endpoint, Post, TIMEOUT, Turn};
use super::discovery::Discovery;
use crate::error::{BoxError, Error, Result};
use crate::language::{Authentication, RequiredFactor};
use crate::web::authenticator::{Foreign, reject};
use crate::web::jwt::claims::{Expected, claim, seconds};
use crate::web::jwt::flight::Flight;
use crate::web::jwt::mapping::Mapping;
use crate::web::jwt::settings::claim_settings;
use crate::web::jwt::{as_text, bearer_challenge, kind, source, verifier};
use crate::web::{AuthenticationError, Authenticator};

/// A longer one would draw an error from the provider, and so a 500.
const LONGEST_TOKEN: usize = 16 << 10;
const CACHED_TOKENS: usize = 10_000;
/// With the count, it bounds the cache's memory.
const LARGEST_CACHED_ANSWER: usize = 16 << 10;

/// When the issuer was asked, and its answer, by the token's hash.
type Answers = Cache<[u8; 32], (Instant, Arc<str>)>;
/// The questions that the issuer has not answered yet, by the token's hash.
type Questions = HashMap<[u8; 32], Flight<Option<Arc<str>>>>;
/// Further ones are not shared.
const MOST_QUESTIONS: usize = 256;

/// Accepts `Authorization: Bearer` with a token that its issuer, when asked, calls active.
///
/// The answer stands for the claims. It is checked and makes the caller as with
/// [`BearerJwt`](crate::web::BearerJwt), but need not have `iss` or `exp`, and its `scope` becomes a
/// list. Clones share any cache.
#[derive(Clone)]
#[must_use]
pub struct BearerOpaque {
    client: Client,
    discovery: Discovery,
    endpoint: Arc<OnceLock<Endpoint>>,
    authorization: HeaderValue,
    answers: Arc<Answers>,
    questions: Arc<Mutex<Questions>>,
    max_age: Duration,
    expected: Expected,
    mapping: Mapping,
}

/// Each part is form-encoded first (RFC 6749, 2.3.1).
fn basic(id: &str, secret: &str) -> Result<HeaderValue> {
    let parts: [String; 2] =
        [id, secret].map(|it| form_urlencoded::byte_serialize(it.as_bytes()).collect());
    let mut header =
        HeaderValue::try_from(format!("Basic {}", STANDARD.encode(parts.join(":"))))
            .map_err(|_| Error::input("the client's credentials cannot stand in a header"))?;
    header.set_sensitive(true);
    Ok(header)
}

impl BearerOpaque {
    /// Accepts tokens from this OpenID provider, for this audience. `client` is the id and the
    /// secret with which this service logs in to ask. Nothing is fetched before the first token.
    ///
    /// # Errors
    ///
    /// The issuer is no URL, or is neither HTTPS nor on loopback.
    pub fn discover(issuer: &str, audience: &str, client: (&str, &str)) -> Result<Self> {
        Ok(Self {
            client: Client::new(),
            discovery: Discovery::new(issuer)?,
            endpoint: Arc::default(),
            authorization: basic(client.0, client.1)?,
            answers: Arc::new(Cache::new(CACHED_TOKENS)),
            questions: Arc::default(),
            max_age: Duration::ZERO,
            expected: Expected::new(issuer, audience),
            mapping: Mapping::default(),
        })
    }

    /// Asks at this URL, without discovery.
    ///
    /// # Errors
    ///
    /// It is no URL, or is neither HTTPS nor on loopback.
    pub fn endpoint(self, url: &str) -> Result<Self> {
        let endpoint = Arc::new(Endpoint::new(url, "the introspection URL")?.into());
        Ok(Self {
            endpoint,
            answers: Arc::new(Cache::new(CACHED_TOKENS)),
            questions: Arc::default(),
            ..self
        })
    }

    /// Keeps each answer for this long, but never past the token's `exp`. A revoked token may pass
    /// in that time, so by default each request asks. The answers for 10,000 tokens are kept at most.
    pub fn cache_for(self, max_age: Duration) -> Self {
        Self { max_age, ..self }
    }

    claim_settings!();

    /// The cache stays, since it has only the issuer's answers, which are checked each time.
    fn change(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// The issuer's answer, or `None` if it does not introspect tokens of this form.
    fn ask(&self, turn: &Turn, token: &str) -> Result<Option<Arc<str>>, BoxError> {
        let endpoint = match self.endpoint.get() {
            Some(endpoint) => endpoint,
            None => {
                let found = self.discovery.endpoint(turn, "introspection_endpoint")?;
                self.endpoint.get_or_init(|| found)
            }
        };
        let form = vec![("token", token.into()), ("token_type_hint", "access_token".into())];
        let post = Post { authorization: self.authorization.clone(), form };
        let answer = turn.send(endpoint, Some(post))?;
        let is_unsupported =
            |body: Json| body.get("error").is_some_and(|it| it == "unsupported_token_type");
        if answer.status == StatusCode::BAD_REQUEST
            && serde_json::from_str(&answer.body).is_ok_and(is_unsupported)
        {
            return Ok(None);
        }
        answer.into_success(endpoint).map(|it| Some(it.into()))
    }

    /// Those that are recent enough to join.
    fn questions(&self) -> MutexGuard<'_, Questions> {
        let mut all = self.questions.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|_, it| it.started.elapsed() < TIMEOUT);
        all
    }

    /// The open question about this token, or else a new one.
    async fn question(&self, hash: [u8; 32], token: &str) -> Flight<Option<Arc<str>>> {
        if let Some(open) = self.questions().get(&hash) {
            return open.clone();
        }
        // No question waits for a turn, since one that nobody polls would hold up those behind it.
        let turn = self.client.turn().await;
        let mut all = self.questions();
        let question = all.get(&hash).cloned().unwrap_or_else(|| {
            let (own, token) = (self.clone(), token.to_owned());
            Flight::new(turn.run(move |turn| {
                let answer = own.ask(turn, &token);
                // Whoever comes later must ask again, or a revoked token would pass.
                own.questions().remove(&hash);
                answer
            }))
        });
        if all.len() < MOST_QUESTIONS {
            all.insert(hash, question.clone());
        }
        question
    }

    /// The claims, or `None` if the token is not active. Only active tokens are cached, so that
    /// made-up ones cannot push them out.
    async fn introspect(&self, token: &str) -> Result<Option<Json>, AuthenticationError> {
        let hash: [u8; 32] = Sha256::digest(token).into();
        if let Some((asked, answer)) = self.answers.get(&hash)
            && asked.elapsed() < self.max_age
        {
            return active(&answer);
        }
        let question = self.question(hash, token).await;
        let answer = question.outcome().await.map_err(AuthenticationError::Failed)?;
        let answer =
            answer.ok_or_else(|| Foreign::new("the issuer does not introspect such a token"))?;
        let claims = active(&answer)?;
        if claims.is_some() && !self.max_age.is_zero() && answer.len() <= LARGEST_CACHED_ANSWER {
            self.answers.insert(hash, (question.started, answer));
        } else {
            self.answers.remove(&hash);
        }
        Ok(claims)
    }

    fn check_claims(&self, claims: &Json) -> Result<(), AuthenticationError> {
        if claim(claims, "iss").is_some() {
            self.expected.check_issuer(claims)?;
        }
        self.expected.check_audience(claims)?;
        kind::check_answer(claims, &self.expected)?;
        if seconds(claims, "exp")?.is_some_and(|end| end <= get_current_timestamp() as f64) {
            return reject("the token has expired");
        }
        self.expected.check(claims)?;
        self.expected.validate(claims)
    }
}

/// As Spring does, so that `contains` finds whole scopes.
fn list_scopes(claims: &mut Json) {
    if let Some(scope) = claims.get_mut("scope")
        && let Some(text) = scope.as_str()
    {
        *scope = text.split(' ').filter(|it| !it.is_empty()).collect();
    }
}

fn active(answer: &str) -> Result<Option<Json>, AuthenticationError> {
    let claims: Json = serde_json::from_str(answer).unwrap_or_default();
    let is_active = claims.get("active").and_then(Json::as_bool).ok_or_else(|| {
        AuthenticationError::failed("the answer to introspection has no boolean `active`")
    })?;
    Ok(is_active.then_some(claims))
}

impl Authenticator for BearerOpaque {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        let Some(token) = source::token(request, self.expected.header.as_ref())? else {
            return Ok(None);
        };
        let token = as_text(token)?;
        // Another issuer's JWT is not shown to this one.
        let jwt = verifier::parts(token.as_bytes())
            .map(|it| it.1)
            .filter(|it| claim(it, "iss").is_some());
        jwt.iter().try_for_each(|claims| self.expected.check_issuer(claims))?;
        let turned_down = |reason: &str| match jwt {
            // It may be revoked, so a `BearerJwt` further on must not accept it.
            Some(_) => AuthenticationError::rejected(reason),
            None => Foreign::new(reason).into(),
        };
        if !(1..=LONGEST_TOKEN).contains(&token.len())
            || !token.bytes().all(|it| it.is_ascii_graphic())
        {
            return Err(turned_down("the token is malformed, or too long to ask about"));
        }
        let claims = self.introspect(token).await?;
        let mut claims = claims
            .ok_or_else(|| turned_down("the token is unknown to the issuer, or not active"))?;
        self.check_claims(&claims)?;
        // What the token says of itself can only reject it.
        jwt.iter().try_for_each(|own| kind::check_claims(own, &self.expected))?;
        list_scopes(&mut claims);
        self.mapping.caller(claims).map(Some)
    }

    fn challenge(&self, has_rejected: bool) -> Option<HeaderValue> {
        Some(bearer_challenge(has_rejected))
    }

    fn acr_values(&self, factors: &[RequiredFactor]) -> Vec<String> {
        self.mapping.factors.acr_values(factors)
    }

    fn has_own_header(&self) -> bool {
        self.expected.header.is_some()
    }
}

// Leaves out the secret and the answers.
debug_only!(BearerOpaque, |it| expected: it.expected, mapping: it.mapping);
