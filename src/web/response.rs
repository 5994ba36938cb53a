//! The responses to refused requests.

use http::header::{ACCEPT, AUTHORIZATION, CONTENT_LENGTH, LOCATION, WWW_AUTHENTICATE};
use http::{HeaderMap, HeaderValue, Response, StatusCode};

use super::layer::Settings;
use crate::policy::Rejection;

/// Has the last word on the response to a refused request, whether the layer or a guard in the
/// handler refused it. A closure of the same form will do.
///
/// The rejection is for logs. What it says should not reach the client.
///
/// ```
/// use axum::{body::Body, response::Response};
/// use spelguard::policy::Rejection;
///
/// fn as_json(rejection: &Rejection, plain: Response) -> Response {
///     plain.map(|_| Body::from(format!(r#"{{"status": {}}}"#, rejection.status())))
/// }
/// # fn check(_: impl spelguard::web::Respond<Body>) {}
/// # check(as_json);
/// ```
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

/// HTTP requires some challenge with each 401.
const DEFAULT_CHALLENGE: HeaderValue = HeaderValue::from_static("Bearer");

pub(super) fn plain<Body: Default>(rejection: Rejection) -> Response<Body> {
    let mut response = Response::new(Body::default());
    *response.status_mut() =
        StatusCode::from_u16(rejection.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    if response.status() == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(WWW_AUTHENTICATE, DEFAULT_CHALLENGE);
    }
    response.extensions_mut().insert(rejection);
    response
}

/// What decides how to ask a client to log in.
#[derive(Clone, Copy)]
pub(super) struct Client {
    has_authorization: bool,
    accepts_html: bool,
    /// The position of the authenticator that rejected its credentials.
    pub rejected_by: Option<usize>,
}

impl Client {
    pub fn of(headers: &HeaderMap) -> Self {
        let is_html = |value: &HeaderValue| value.to_str().is_ok_and(|it| it.contains("text/html"));
        let accepts_html = headers.get_all(ACCEPT).iter().any(is_html);
        Self {
            has_authorization: headers.contains_key(AUTHORIZATION),
            accepts_html,
            rejected_by: None,
        }
    }

    /// Finishes a response that carries a rejection, unless the application chose another status.
    pub fn finish<Body>(
        self,
        mut response: Response<Body>,
        settings: &Settings,
        respond: &impl Respond<Body>,
    ) -> Response<Body> {
        let rejection = response.extensions().get::<Rejection>();
        let Some(rejection) = rejection.filter(|it| response.status() == it.status()).cloned()
        else {
            return response;
        };
        if response.status() == StatusCode::UNAUTHORIZED {
            self.ask_to_log_in(&mut response, settings);
        }
        // A router has measured the empty body, which may now be replaced.
        response.headers_mut().remove(CONTENT_LENGTH);
        respond.respond(&rejection, response)
    }

    fn ask_to_log_in<Body>(self, response: &mut Response<Body>, settings: &Settings) {
        let authenticators = settings.authenticators.iter().enumerate();
        let challenges: Vec<_> =
            authenticators.filter_map(|(at, it)| it.header(self.rejected_by == Some(at))).collect();
        let is_browser = !self.has_authorization && (self.accepts_html || challenges.is_empty());
        if let Some(page) = settings.login_page.as_ref().filter(|_| is_browser) {
            *response.status_mut() = StatusCode::FOUND;
            response.headers_mut().remove(WWW_AUTHENTICATE);
            response.headers_mut().insert(LOCATION, page.clone());
        } else if !challenges.is_empty() {
            response.headers_mut().remove(WWW_AUTHENTICATE);
            for challenge in challenges {
                response.headers_mut().append(WWW_AUTHENTICATE, challenge);
            }
        }
    }
}
