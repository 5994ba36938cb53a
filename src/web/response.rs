//! The responses to refused requests.

use http::header::{ACCEPT, AUTHORIZATION, CONTENT_LENGTH, LOCATION, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Response, StatusCode};
use serde_json::Value as Json;

use super::authenticator::{SCOPE_PREFIX, after_scheme};
use super::layer::Settings;
use super::{login_page, step_up};
use crate::language::RequiredFactor;
use crate::method::guard::SecurityContext;
use crate::policy::Rejection;

/// Has the last word on the response to a refused request, whether the layer or a guard in the
/// handler refused it. A closure of the same form will do.
///
/// The rejection's [`detail`](Rejection::detail) is for logs, and should not reach the client.
pub trait Respond<Body>: Clone + Send + 'static {
    /// `plain` has the status, any challenge or redirect, and no body.
    fn respond(&self, rejection: &Rejection, plain: Response<Body>) -> Response<Body>;
}

/// Leaves the responses as they are: a status and headers that reveal nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlainResponses;

impl<Body> Respond<Body> for PlainResponses {
    fn respond(&self, _: &Rejection, plain: Response<Body>) -> Response<Body> {
        plain
    }
}

impl<Body, F> Respond<Body> for F
where
    F: Fn(&Rejection, Response<Body>) -> Response<Body> + Clone + Send + 'static,
{
    fn respond(&self, rejection: &Rejection, plain: Response<Body>) -> Response<Body> {
        self(rejection, plain)
    }
}

/// It does not name the scope, which would reveal the rule.
const INSUFFICIENT_SCOPE: HeaderValue =
    HeaderValue::from_static(r#"Bearer error="insufficient_scope""#);

/// HTTP requires some challenge with each 401.
fn default_challenge(factors: &[RequiredFactor]) -> HeaderValue {
    step_up::challenge(HeaderValue::from_static("Bearer"), factors, Vec::new())
}

pub(super) fn status_code(status: u16) -> StatusCode {
    StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

pub(super) fn plain<Body: Default>(rejection: Rejection) -> Response<Body> {
    let mut response = Response::new(Body::default());
    *response.status_mut() = status_code(rejection.status());
    if response.status() == StatusCode::UNAUTHORIZED {
        let challenge = default_challenge(step_up::factors_of(&rejection));
        response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
    }
    response.extensions_mut().insert(rejection);
    response
}

/// The status of a refusal that a handler makes a bare status of. The layer gets the rest.
#[cfg(any(feature = "axum", feature = "tonic"))]
pub(super) fn strip(refusal: crate::Refusal) -> u16 {
    let status = refusal.status();
    if let Some(security) = SecurityContext::current().filter(|_| status < 500) {
        let _ = security.notes().stripped.set(refusal);
    }
    status
}

/// Puts back a refusal that the handler turned into a bare status.
pub(super) fn restore_refusal<Body>(response: &mut Response<Body>, security: &SecurityContext) {
    let Some(refusal) = security.notes().stripped.get() else { return };
    if response.status() != refusal.status() || response.extensions().get::<Rejection>().is_some() {
        return;
    }
    if response.status() == StatusCode::UNAUTHORIZED {
        let challenge = default_challenge(refusal.required_factors());
        response.headers_mut().entry(WWW_AUTHENTICATE).or_insert(challenge);
    }
    response.extensions_mut().insert(Rejection::Refused(refusal.clone()));
}

/// Whether a test for a scope came out false, in this JSON of an explanation.
fn lacks_scope(explanation: &Json) -> bool {
    let names_scope =
        |text: &str| text.split(['\'', '"', ',', ' ']).any(|word| word.starts_with(SCOPE_PREFIX));
    let mut clauses = explanation.get("clauses").and_then(Json::as_array).into_iter().flatten();
    clauses.any(|clause| {
        clause.get("result").is_some_and(|result| result == false)
            && (clause.get("text").and_then(Json::as_str).is_some_and(names_scope)
                || clause.get("definition").is_some_and(lacks_scope))
    })
}

/// What decides how to ask a client to log in. The default follows no redirect to a login page.
#[derive(Clone, Default)]
pub(super) struct Client {
    /// What to come back to after a log-in.
    pub asked: Option<Box<str>>,
    may_redirect: bool,
    accepts_html: bool,
    /// The position of the authenticator that rejected its credentials.
    pub rejected_by: Option<usize>,
    /// The position of the one that accepted them.
    pub accepted_by: Option<usize>,
    /// Whether it is logged in by something that a shared cache does not take for credentials. Its
    /// responses are `private`, unless the handler says how to cache them.
    pub has_session: bool,
}

impl Client {
    pub fn of(headers: &HeaderMap) -> Self {
        let is_html = |value: &HeaderValue| value.to_str().is_ok_and(|it| it.contains("text/html"));
        let accepts_html = headers.get_all(ACCEPT).iter().any(is_html);
        Self { may_redirect: !headers.contains_key(AUTHORIZATION), accepts_html, ..Self::default() }
    }

    /// Finishes a response that carries a rejection, unless the application chose another status.
    pub fn finish<Body>(
        &self,
        mut response: Response<Body>,
        settings: &Settings,
        respond: &impl Respond<Body>,
    ) -> Response<Body> {
        let rejection = response.extensions().get::<Rejection>();
        let Some(rejection) = rejection.filter(|it| response.status() == it.status()).cloned()
        else {
            return response;
        };
        match response.status() {
            StatusCode::UNAUTHORIZED => {
                self.ask_to_log_in(&mut response, settings, step_up::factors_of(&rejection))
            }
            StatusCode::FORBIDDEN if self.needs_another_scope(&rejection, settings) => {
                response.headers_mut().insert(WWW_AUTHENTICATE, INSUFFICIENT_SCOPE);
            }
            _ => {}
        }
        // A router has measured the empty body, which may now be replaced.
        response.headers_mut().remove(CONTENT_LENGTH);
        respond.respond(&rejection, response)
    }

    /// Whether it is logged in by one. No browser adds that by itself.
    pub fn gave_bearer_token(&self, settings: &Settings, request: &Parts) -> bool {
        let authenticator = self.accepted_by.and_then(|at| settings.authenticators.get(at));
        authenticator.is_some_and(|it| it.takes_bearer_tokens())
            && self
                .authorization(settings, request)
                .is_some_and(|it| after_scheme(it, "Bearer").is_some())
    }

    /// That header, unless the caller is known by another.
    pub fn authorization<'r>(
        &self,
        settings: &Settings,
        request: &'r Parts,
    ) -> Option<&'r HeaderValue> {
        let authenticator = self.accepted_by.and_then(|at| settings.authenticators.get(at));
        request
            .headers
            .get(AUTHORIZATION)
            .filter(|_| !authenticator.is_some_and(|it| it.reads_own_header()))
    }

    fn needs_another_scope(&self, rejection: &Rejection, settings: &Settings) -> bool {
        let authenticator = self.accepted_by.and_then(|at| settings.authenticators.get(at));
        authenticator.is_some_and(|it| it.takes_bearer_tokens())
            && matches!(rejection, Rejection::Refused(it) if lacks_scope(&it.explanation().to_json()))
    }

    /// Each once. All that would challenge alike speak as the one of them that rejected.
    fn challenges(&self, settings: &Settings) -> Vec<HeaderValue> {
        let rejecter = self.rejected_by.and_then(|at| settings.authenticators.get(at));
        let mut challenges = Vec::new();
        for authenticator in &settings.authenticators {
            let usual = authenticator.header(false);
            let rejecter = rejecter.filter(|it| it.header(false) == usual);
            let challenge = rejecter.map_or(usual, |it| it.header(true));
            challenges.extend(challenge.filter(|it| !challenges.contains(it)));
        }
        challenges
    }

    /// Those of the issuer whose token the client has, or else of the first that takes tokens.
    fn acr_values(&self, settings: &Settings, factors: &[RequiredFactor]) -> Vec<String> {
        let accepter = self.accepted_by.and_then(|at| settings.authenticators.get(at));
        let mut all = accepter.into_iter().chain(&settings.authenticators);
        let issuer = all.find(|it| !factors.is_empty() && it.takes_bearer_tokens());
        issuer.map(|it| it.classes(factors)).unwrap_or_default()
    }

    fn ask_to_log_in<Body>(
        &self,
        response: &mut Response<Body>,
        settings: &Settings,
        factors: &[RequiredFactor],
    ) {
        let challenges = self.challenges(settings);
        let is_browser = self.may_redirect && (self.accepts_html || challenges.is_empty());
        if let Some(page) = settings.login_page.as_ref().filter(|_| is_browser) {
            *response.status_mut() = StatusCode::FOUND;
            response.headers_mut().remove(WWW_AUTHENTICATE);
            response
                .headers_mut()
                .insert(LOCATION, login_page::location(page, self.asked.as_deref(), factors));
        } else if !challenges.is_empty() {
            response.headers_mut().remove(WWW_AUTHENTICATE);
            for challenge in challenges {
                let challenge =
                    step_up::challenge(challenge, factors, self.acr_values(settings, factors));
                response.headers_mut().append(WWW_AUTHENTICATE, challenge);
            }
        }
    }
}
