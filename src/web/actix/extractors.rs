//! The caller as an argument of a handler.

use std::future::{Ready, ready};

use actix_web::dev::Payload;
use actix_web::web::{Data, ReqData};
use actix_web::{FromRequest, HttpMessage, HttpRequest};

use crate::language::identity::Authentication;
use crate::method::access::Refusal;
use crate::method::guard::{HasSecurityContext, SecurityContext};
use crate::web::extract::{self, LoggedIn};

/// It answers 500 where there is no middleware.
impl FromRequest for SecurityContext {
    type Error = Refusal;
    type Future = Ready<Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(extract::context(request.extensions().get()))
    }
}

/// The caller, who may be anonymous.
impl FromRequest for Authentication {
    type Error = Refusal;
    type Future = Ready<Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(extract::caller(request.extensions().get()))
    }
}

impl FromRequest for LoggedIn {
    type Error = Refusal;
    type Future = Ready<Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(extract::logged_in(request.extensions().get()))
    }
}

impl<T: HasSecurityContext + Clone> HasSecurityContext for ReqData<T> {
    fn security_context(&self) -> Option<&SecurityContext> {
        T::security_context(self)
    }
}

impl<T: HasSecurityContext + ?Sized> HasSecurityContext for Data<T> {
    fn security_context(&self) -> Option<&SecurityContext> {
        self.get_ref().security_context()
    }
}
