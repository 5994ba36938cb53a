//! The caller as an argument of a handler.

use std::future::{Ready, ready};

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpMessage, HttpRequest};

use crate::method::access::Refusal;
use crate::web::extract;

macro_rules! extractor {
    ($doc:literal, $type:ty, $extract:ident) => {
        #[doc = $doc]
        impl FromRequest for $type {
            type Error = Refusal;
            type Future = Ready<Result<Self, Refusal>>;

            fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
                ready(extract::$extract(request.extensions().get()))
            }
        }
    };
}

extract::extractors!(extractor);
