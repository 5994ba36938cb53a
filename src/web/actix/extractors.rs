//! The caller as an argument of a handler.

use std::future::{Ready, ready};

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpMessage, HttpRequest};
use futures_util::future::{Either, LocalBoxFuture};

use super::admitted::Admitted;
use crate::method::access::Refusal;
use crate::web::extract;

macro_rules! extractor {
    ($doc:literal, $type:ty, $extract:ident) => {
        #[doc = $doc]
        impl FromRequest for $type {
            type Error = Refusal;
            type Future = Either<
                Ready<Result<Self, Refusal>>,
                LocalBoxFuture<'static, Result<Self, Refusal>>,
            >;

            fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
                let extracted = extract::$extract(request.extensions().get());
                let changed = Admitted::of(request).filter(|it| !it.is_unchanged(request));
                let Some(admitted) = changed else { return Either::Left(ready(extracted)) };
                let request = request.clone();
                Either::Right(Box::pin(
                    async move { admitted.confirm(&request).await.and(extracted) },
                ))
            }
        }
    };
}

extract::extractors!(extractor);
