//! Refusals and streams as actix-web's responses.

use std::pin::Pin;
use std::task::{self, Poll};

use actix_web::body::{BodySize, BoxBody, MessageBody};
use actix_web::http::StatusCode;
use actix_web::http::header::{HeaderName, HeaderValue};
use actix_web::web::Bytes;
use actix_web::{HttpResponse, ResponseError};
use http::response::Parts;

use super::request::headers;
use crate::method::access::Refusal;
use crate::method::guard::SecurityContext;
use crate::policy::Rejection;
use crate::web::layer::Settings;
use crate::web::response::{self, Client};
use crate::web::{Respond, ScopedBody};

/// A bare 401, 403 or 500, to which the middleware adds its challenge or redirect.
impl ResponseError for Refusal {
    fn status_code(&self) -> StatusCode {
        status(self.status())
    }

    fn error_response(&self) -> HttpResponse {
        plain(Rejection::Refused(self.clone()))
    }
}

fn status(code: u16) -> StatusCode {
    StatusCode::from_u16(code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

pub(super) fn plain(rejection: Rejection) -> HttpResponse {
    let mut response = HttpResponse::new(status(rejection.status()));
    set_head(&mut response, response::plain::<()>(rejection).into_parts().0);
    response
}

fn set_head<Body>(response: &mut HttpResponse<Body>, mut head: Parts) {
    *response.status_mut() = status(head.status.as_u16());
    response.headers_mut().clear();
    for (name, value) in &head.headers {
        if let Ok(name) = HeaderName::from_bytes(name.as_ref())
            && let Ok(value) = HeaderValue::from_bytes(value.as_bytes())
        {
            response.headers_mut().append(name, value);
        }
    }
    if let Some(rejection) = head.extensions.remove::<Rejection>() {
        response.extensions_mut().insert(rejection);
    }
}

/// Finishes a response that carries a rejection, as the tower layer does.
pub(super) fn finish(
    response: HttpResponse,
    client: &Client,
    settings: &Settings,
    respond: &impl Respond<BoxBody>,
) -> HttpResponse {
    let rejection = response.extensions().get::<Rejection>().cloned();
    let Some(rejection) = rejection else { return response };
    let status = http::StatusCode::from_u16(response.status().as_u16());
    let (Ok(status), Ok(headers)) = (status, headers(response.headers())) else { return response };
    let (mut response, body) = response.into_parts();
    let mut copy = http::Response::new(body);
    (*copy.status_mut(), *copy.headers_mut()) = (status, headers);
    copy.extensions_mut().insert(rejection);
    let (head, body) = client.finish(copy, settings, respond).into_parts();
    set_head(&mut response, head);
    response.set_body(body)
}

/// A body that is there already runs no code, and needs no scope.
pub(super) fn scope_body(body: impl MessageBody + 'static, security: &SecurityContext) -> BoxBody {
    if body.size() == BodySize::None {
        return body.boxed();
    }
    match body.try_into_bytes() {
        Ok(bytes) => bytes.boxed(),
        Err(stream) => ScopedBody::new(security.clone(), stream).boxed(),
    }
}

impl<B: MessageBody> MessageBody for ScopedBody<B> {
    type Error = B::Error;

    fn size(&self) -> BodySize {
        self.body().map_or(BodySize::Sized(0), B::size)
    }

    fn poll_next(
        self: Pin<&mut Self>,
        task: &mut task::Context<'_>,
    ) -> Poll<Option<Result<Bytes, B::Error>>> {
        self.poll_in_scope(|body| body.poll_next(task))
    }
}
